"""Turn a file, or any mapping, into checked settings."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from scatd.config.keys import as_toml
from scatd.config.mistakes import explain, explain_syntax
from scatd.config.models import Config
from scatd.text import TextError, plain_spaces, read_text

MAX_FILE_BYTES = 1_000_000

Model = TypeVar("Model", bound=BaseModel)


class ConfigError(ValueError):
    """Settings that cannot be used. Its text is for the user, one mistake a line."""


def parse(model: type[Model], mapping: Mapping[str, Any]) -> Model:
    """Check `mapping` against `model`; raises ConfigError."""
    try:
        return model.model_validate(mapping)
    except ValidationError as error:
        # A misspelt key comes first: it is often why another is missing.
        mistakes = sorted(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise ConfigError("\n".join(explain(each, model) for each in mistakes)) from None


def load(model: type[Model], path: Path) -> Model:
    """Read a TOML file; raises ConfigError, with the file's name on each line."""
    with _blaming(path):
        return parse(model, _read_toml(path))


def load_config(path: Path | str) -> Config:
    path = Path(path)
    with _blaming(path):
        if not os.path.lexists(path):
            raise ConfigError(
                "no such file. Name yours with --config, or write one with `scatd init`."
            )
        return _anchored(parse(Config, _read_toml(path)), path.absolute().parent)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except ConfigError as error:
        lines = str(error).split("\n")
        raise ConfigError("\n".join(f"{path}: {line}" for line in lines)) from None


def _anchored(config: Config, folder: Path) -> Config:
    """With each relative path starting at `folder`."""
    for name, section in config:
        for key, value in section or ():
            if isinstance(value, Path):
                try:
                    section = section.model_copy(update={key: folder / value.expanduser()})
                except RuntimeError:
                    raise ConfigError(
                        f"[{name}] {key} = {as_toml(value)}: there is no such home folder"
                    ) from None
                config = config.model_copy(update={name: section})
    return config


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        text = read_text(path, MAX_FILE_BYTES)
    except OSError as error:
        raise ConfigError(f"cannot be read: {error.strerror}") from None
    except TextError as error:
        raise ConfigError(f"cannot be read: {error}") from None

    try:
        document = tomllib.loads(text.content)
    except tomllib.TOMLDecodeError:
        # Only now, so that a special space inside the quotes of a sound file is kept.
        content = plain_spaces(text.content)
        try:
            document = tomllib.loads(content)
        except tomllib.TOMLDecodeError as error:
            raise ConfigError(explain_syntax(error, content, text.guessed)) from None
    _refuse_decimal_commas(text.content)
    if text.guessed:
        _refuse_guessed_values(document)
    return document


def _refuse_decimal_commas(content: str) -> None:
    """TOML would read [22,5, 32,5] as four numbers."""
    for number, line in enumerate(content.split("\n"), 1):
        found = re.fullmatch(r"\s*\w+\s*=\s*\[([-+\d., ]*)\]\s*", line.partition("#")[0])
        if found and re.search(r"\d,\d", found[1]) and re.search(r", +[-+\d]", found[1]):
            raise ConfigError(
                f"line {number}: some commas in this list look like decimal commas; "
                "write decimal points, and a space after each comma"
            )


def _refuse_guessed_values(table: Mapping[str, Any], where: str = "") -> None:
    """A wrong guess at the code page is harmless in a comment, but would rename a folder."""
    for key, value in table.items():
        if isinstance(value, dict):
            _refuse_guessed_values(value, f"[{key}] ")
        elif isinstance(value, str) and not value.isascii():
            raise ConfigError(
                f"{where}{key} = {as_toml(value)}: the file is in a legacy code page, "
                "so these letters are uncertain; save it as UTF-8"
            )
