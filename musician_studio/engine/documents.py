"""Stored results: JSON that names its tool and format version, read back with checked types."""

from __future__ import annotations

import json
import ntpath
import os
import posixpath
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

import msgspec

from musician_studio.engine.errors import StudioError, cannot_read, quoted
from musician_studio.engine.files import atomic, check_readable

FORMAT = "musician-studio"
LARGEST_DOCUMENT_BYTES = 200_000_000

Body = TypeVar("Body")
Fields = dict[str, Any]


@dataclass(frozen=True)
class DocumentFormat(Generic[Body]):
    """How one frozen dataclass is stored: its fields are the JSON's top-level fields.

    `paths` names the fields that hold a file's path, as a string or None. They are found again
    after the folder has moved. `migrations[n]` turns the fields of version n into those of n + 1.
    """

    tool: str
    version: int
    body: type[Body]
    paths: Sequence[str] = ("source",)
    migrations: Mapping[int, Callable[[Fields], Fields]] = field(default_factory=dict)

    def save(self, body: Body, path: Path, *, extra: Fields | None = None) -> None:
        """`extra` adds fields for other programs to read; loading passes over them."""
        fields = {"format": FORMAT, "tool": self.tool, "version": self.version}
        fields |= msgspec.to_builtins(body, enc_hook=_builtin) | (extra or {})
        fields["saved_in"] = str(path.absolute().parent)
        text = json.dumps(fields, indent=1, allow_nan=False)
        with atomic(path) as scratch:
            scratch.write_text(text, encoding="utf-8")

    def load(self, path: Path) -> Body:
        fields = _read_fields(path)
        if fields["tool"] != self.tool:
            raise StudioError(
                f"{quoted(path)} was saved by another tool ({fields['tool']}). Open it there."
            )
        if fields["version"] > self.version:
            raise StudioError(
                f"{quoted(path)} was saved by a newer Musician Studio. Update to open it."
            )
        for version in range(fields["version"], self.version):
            migrate = self.migrations[version]
            try:
                fields = migrate(fields)
            except (LookupError, TypeError, ValueError, AttributeError) as error:
                raise damaged(path, f"it is not laid out as version {version} was") from error
        for name in self.paths:
            if isinstance(fields.get(name), str):
                fields[name] = _find_again(fields[name], str(fields.get("saved_in")), path.parent)
        try:
            return msgspec.convert(fields, self.body)
        except msgspec.ValidationError as error:
            raise damaged(path, str(error)) from error
        except UnicodeError as error:
            raise damaged(path, "it holds broken letters") from error


def tool_of(path: Path) -> str:
    """The tool that saved this document."""
    return str(_read_fields(path)["tool"])


def damaged(path: Path, cause: str) -> StudioError:
    return StudioError(f"{quoted(path)} is damaged ({cause}). Open the recording again instead.")


def _read_fields(path: Path) -> Fields:
    check_readable(path)
    not_ours = StudioError(
        f"{quoted(path)} is not a file that Musician Studio saved, or it is cut short. "
        "Choose a recording, a score or a saved result."
    )
    try:
        if path.stat().st_size > LARGEST_DOCUMENT_BYTES:
            raise not_ours
        content = path.read_bytes()
        fields = json.loads(content, parse_constant=_finite, parse_float=_finite)
        if re.search(rb"\\u[dD]", content):  # half a letter may only be a stray byte of a name
            json.dumps(fields, ensure_ascii=False).encode(errors="surrogateescape")
    except OSError as error:
        raise cannot_read(path, error) from error
    except (ValueError, RecursionError) as error:
        raise not_ours from error
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise not_ours
    version = fields.get("version")
    if not isinstance(fields.get("tool"), str) or not isinstance(version, int) or version < 1:
        raise damaged(path, "it names no tool or version")
    return fields


def _finite(text: str) -> float:
    number = float(text)
    if number - number != 0:
        raise ValueError(text)
    return number


def _builtin(value: Any) -> Any:
    """NumPy's numbers and arrays, and paths."""
    return str(value) if isinstance(value, Path) else value.tolist()


def _find_again(stored: str, saved_in: str, now_in: Path) -> str:
    """The file where it was, else where it lay relative to the document, else beside it.

    The paths may be those of another system, with its separators and its way to store accents.
    """
    is_from_windows = bool(ntpath.splitdrive(stored)[0]) and not stored.startswith("/")
    system = ntpath if is_from_windows else posixpath
    routes = [system.basename(stored), ntpath.basename(stored)]
    with suppress(ValueError):  # on another drive
        routes.insert(0, system.relpath(stored, saved_in).replace(system.sep, "/"))
    places = [stored, *(str(now_in / form) for route in routes for form in _spellings(route))]
    found = (os.path.abspath(place) for place in places if os.path.isfile(place))  # noqa: PTH100, PTH113
    return next(found, stored.replace("\\", os.sep) if is_from_windows else stored)


def _spellings(name: str) -> list[str]:
    return [name, unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name)]
