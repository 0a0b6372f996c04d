"""Read the versioned JSON files (rigs, models, protocols, settings) with errors fit for a user."""

import json
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

_Document = TypeVar("_Document", bound=BaseModel)
_LARGEST_BYTES = 64 * 2**20


def read_document(kind: type[_Document], path: Path, error: type[Exception], version: int, noun: str = "") -> _Document:
    """Read a JSON file as a `kind`, raising every failure as `error`.

    `kind` has a `format` field whose default names the format.
    """
    noun = noun or kind.__name__.lower()
    fields = read_fields(kind, path, error, version, noun)
    return parse_document(kind, fields, error, f"The {noun} in {path} cannot be used")


def read_fields(
    kind: type[BaseModel], path: Path, error: type[Exception], version: int, noun: str = ""
) -> dict[str, Any]:
    """Return the file's keys and values, checking only the format and the version."""
    noun = noun or kind.__name__.lower()
    try:
        if path.stat().st_size > _LARGEST_BYTES:
            raise error(f"{path} is too large to be a {noun} file.")
        fields = json.loads(path.read_bytes())  # finds UTF-8, -16 or -32, with or without a byte-order mark
    except OSError as cause:
        raise error(f"Cannot read the {noun} file {path}: {cause.strerror}.") from cause
    except (ValueError, RecursionError) as cause:
        raise error(f"{path} is not a {noun} file, which is JSON in UTF-8: {cause}.") from cause
    if not isinstance(fields, dict) or fields.get("format") != kind.model_fields["format"].default:
        raise error(f"{path} is JSON, but not a Swallowscope {noun} file.")
    if isinstance(fields.get("version"), int) and fields["version"] > version:
        raise error(
            f"{path} has {noun} format version {fields['version']}, and this Swallowscope reads up to "
            f"{version}. Update Swallowscope."
        )
    return fields


def parse_document(kind: type[_Document], fields: Any, error: type[Exception], lead: str) -> _Document:
    try:
        return kind.model_validate(fields)
    except ValidationError as cause:
        first = cause.errors()[0]
        place = ".".join(map(str, first["loc"]))
        problem = first["msg"].removeprefix("Value error, ")
        if first["type"] == "extra_forbidden":
            problem = "there is no such key. Check its spelling and its case"
        raise error(f"{lead}: {place}: {problem}." if place else f"{lead}: {problem}.") from cause
