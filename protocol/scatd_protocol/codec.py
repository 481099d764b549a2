"""msgpack maps that may hold NumPy arrays, each as {dtype, shape, data}."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import msgpack
import numpy as np

from scatd_protocol.errors import ProtocolError

VERSION = 1

_ARRAY_KEYS = {"dtype", "shape", "data"}
# Checked before NumPy sees it: a type string can also describe objects and structures.
_NUMERIC_TYPE = re.compile(r"[<>|](b1|[iu][1248]|f[248]|c8|c16)")


def pack(mapping: Mapping[str, Any]) -> bytes:
    """Serialise a map. Arrays may sit at any depth; a complex number goes as a 0-d array."""
    try:
        return msgpack.packb(mapping, default=_to_wire)
    except (ValueError, OverflowError) as error:
        raise ProtocolError(f"cannot pack the message: {error}") from error


def unpack(data: bytes, *, keep_unreadable_arrays: bool = False) -> dict[str, Any]:
    """The inverse of `pack`. An unreadable array is an error, or is left as its map if asked."""

    def revive(fields: dict[str, Any]) -> Any:
        if fields.keys() != _ARRAY_KEYS:
            return fields
        try:
            return _to_array(**fields)
        except ProtocolError:
            if keep_unreadable_arrays:
                return fields
            raise

    return unpack_map(data, revive)


def unpack_map(data: bytes | memoryview, hook: Callable[..., Any] | None = None) -> dict[str, Any]:
    """A plain msgpack map, with `hook` applied to it and to every map within."""
    try:
        fields = msgpack.unpackb(data, object_hook=hook, strict_map_key=False)
    except ProtocolError:
        raise
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        raise ProtocolError(f"not valid msgpack ({type(error).__name__})") from error
    if not isinstance(fields, dict):
        raise ProtocolError(f"expected a msgpack map, got {type(fields).__name__}")
    return fields


def brief(value: object) -> str:
    """A sender's value, quoted and cut short enough for an error message."""
    try:
        text = repr(value)
    except RecursionError:
        text = "a deeply nested value"
    return text if len(text) <= 48 else text[:45] + "..."


def _to_wire(value: object) -> Any:
    if isinstance(value, np.ndarray | np.complexfloating | complex):
        array = np.asarray(value)
        if _NUMERIC_TYPE.fullmatch(array.dtype.str):
            return {"dtype": array.dtype.str, "shape": array.shape, "data": array.tobytes()}
        raise ProtocolError(f"an array of {array.dtype} is not numeric")
    if isinstance(value, np.bool_ | np.integer | np.floating):
        return value.item()
    if isinstance(value, Mapping):
        return dict(value)
    raise ProtocolError(f"this {type(value).__name__} has no form on the wire")


def _to_array(dtype: Any, shape: Any, data: Any) -> Any:
    if not (isinstance(dtype, str) and _NUMERIC_TYPE.fullmatch(dtype)):
        raise ProtocolError(f"array type {brief(dtype)} is not a numeric NumPy type string")
    if not (isinstance(shape, list) and all(type(n) is int and n >= 0 for n in shape)):
        raise ProtocolError(f"array shape {brief(shape)} is not a list of sizes")
    try:
        # The copy is aligned and writable, as callers expect of an array.
        return np.frombuffer(data, dtype).reshape(shape).copy()
    except (ValueError, TypeError) as error:
        raise ProtocolError(f"array data does not fill {dtype} {brief(shape)}") from error
