"""What all sections of the configuration share."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationInfo,
    field_validator,
)

from scatd.config import endpoints


def _usable_path(path: object) -> object:
    if path == "":
        raise ValueError("must name a file or folder")
    # In double quotes, TOML has already turned the \n of "data\new" into a line feed.
    if isinstance(path, str) and re.search(r"^[A-Za-z]:[/\\]|[\\\x00-\x1f]", path):
        raise ValueError(
            "looks like a Windows path; name a place on this computer, with forward slashes"
        )
    return path


Endpoint = Annotated[str, AfterValidator(endpoints.checked)]
LocalPath = Annotated[Path, BeforeValidator(_usable_path)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _no_switch_for_a_number(cls, value: object, info: ValidationInfo) -> object:
        # Python would take true for 1.
        if (
            isinstance(value, bool)
            and cls.model_fields[info.field_name or ""].annotation is not bool
        ):
            raise ValueError("is not a true-or-false setting")
        return value
