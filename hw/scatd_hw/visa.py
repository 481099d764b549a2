"""A port through pyvisa, for USB, GPIB and HiSLIP. It needs the extra "visa"."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyvisa

from scatd_hw.port import Port


class VisaPort(Port):
    """A read cannot be cancelled: on GPIB, one that is broken off loses its reply."""

    def __init__(self, resource: str, timeout_s: float, cancelled: threading.Event) -> None:
        super().__init__(timeout_s, cancelled)
        with _as_os_errors():
            self._resource: Any = pyvisa.ResourceManager().open_resource(
                resource, timeout=1000 * timeout_s, read_termination="\n"
            )
        with suppress(Exception):  # not every interface can clear a late reply
            self._resource.clear()

    def send(self, data: bytes) -> None:
        with _as_os_errors():
            self._resource.write_raw(data)

    def close(self) -> None:
        with suppress(Exception):
            self._resource.close()

    def _receive(self, timeout_s: float) -> bytes:
        with _as_os_errors():
            return self._resource.read_raw()


@contextmanager
def _as_os_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # pyvisa-py raises plain Exception and ValueError too
        raise OSError(str(error)) from error
