"""A lab's own fields of a swallow, from a file that declares them."""

import json
from pathlib import Path

from app.documents import parse_document
from app.session.fields import FIELDS_FACT, Field, FieldError, declaration, fields_in
from app.session.recording import Recording


def declare_fields(recording: Recording, path: Path) -> None:
    """Add the fields of a JSON list to the recording's, in memory. One that it has already cannot be changed."""
    try:
        listed = json.loads(path.read_bytes())
    except OSError as error:
        raise FieldError(f"Cannot read the fields in {path}: {error.strerror}.") from error
    except (ValueError, RecursionError) as error:
        raise FieldError(f"{path} is not JSON: {error}.") from error
    if not isinstance(listed, list):
        raise FieldError(f'{path} must hold a list of fields, such as [{{"name": "residue"}}].')
    given = [parse_document(Field, own, FieldError, f"A field in {path} cannot be used") for own in listed]
    declared = {FIELDS_FACT: declaration(dict.fromkeys([*recording.fields, *given]))}
    fields_in(declared)  # which refuses two fields of one name
    recording.facts = recording.facts | declared
