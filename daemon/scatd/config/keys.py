"""Read the declarations in `models` back: sections, their keys, and what each key accepts."""

import json
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo


def sections(model: type[BaseModel]) -> dict[str, type[BaseModel]]:
    """The fields of `model` that are tables of keys, optional ones included."""
    return {
        name: kind
        for name, field in model.model_fields.items()
        for kind in (field.annotation, *get_args(field.annotation))
        if isinstance(kind, type) and issubclass(kind, BaseModel)
    }


def choices(field: FieldInfo) -> tuple[str, ...]:
    return get_args(field.annotation) if get_origin(field.annotation) is Literal else ()


def allowed(field: FieldInfo) -> str:
    """The choices or limits in words; empty if none are declared."""
    if choices(field):
        return ", ".join(map(as_toml, choices(field)))
    words = {"gt": "above", "ge": "from", "lt": "below", "le": "up to"}
    inner = [it for kind in get_args(field.annotation) for it in get_args(kind)[1:]]  # if optional
    limits = [*field.metadata, *(limit for it in inner for limit in getattr(it, "metadata", ()))]
    return " ".join(
        f"{word} {getattr(limit, name)}"
        for name, word in words.items()
        for limit in limits
        if hasattr(limit, name)
    )


def as_toml(value: object) -> str:
    """A value as the user would type it."""
    if isinstance(value, float):
        for power in (9, 6):
            if 10**power <= abs(value) < 1e15:
                return f"{value / 10**power!r}e{power}"
        return repr(value)
    if isinstance(value, str | Path):
        return json.dumps(str(value), ensure_ascii=False)
    return str(value).lower() if isinstance(value, bool) else str(value)
