"""A signal's handler may raise between any two lines, in our code or in pyzmq's."""

import itertools
import socket
import sys
import threading
from contextlib import suppress

import pytest

from scatd_protocol import Controller, NoAnswer


def interrupted_at(line, endpoint, outcome):
    lines = itertools.count()

    def trace(frame, event, _):
        if not frame.f_globals["__name__"].startswith(("zmq.sugar", "scatd_protocol")):
            return None
        if event == "line" and frame.f_code.co_name != "__del__" and next(lines) == line:
            raise KeyboardInterrupt
        return trace

    tracing = sys.gettrace()
    with suppress(KeyboardInterrupt), Controller(endpoint, 1e-4) as controller:
        try:
            sys.settrace(trace)
            controller.request("capture")
        except NoAnswer:
            outcome.append("it ran to its end")
        finally:
            sys.settrace(tracing)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_controller_closes_wherever_a_command_is_interrupted():
    with socket.create_server(("127.0.0.1", 0)) as mute:
        endpoint, outcome = f"tcp://127.0.0.1:{mute.getsockname()[1]}", []
        for line in itertools.count():
            arguments = line, endpoint, outcome
            thread = threading.Thread(target=interrupted_at, args=arguments, daemon=True)
            thread.start()
            thread.join(20)
            assert not thread.is_alive(), f"it hangs after {line} lines"
            if outcome:
                break
    assert line > 100
