"""A swallow's fields in a de-identified copy: as they are, as terms and codes, or not at all."""

from collections.abc import Iterable, Mapping

from app.research.sharing import terms
from app.research.sharing.key import Key
from app.session.fields import BUILT_IN, Field, Value

KNOWN_TERMS = {"bolus": terms.BOLUS, "consistency": terms.CONSISTENCY, "posture": terms.POSTURE}

_DECLARED_ALIKE = ("name", "is_rated", "kind", "choices", "limits", "highest_counts", "is_safe")


class SharedFields:
    """`by_name` has the copy's declaration of each field that leaves, by its name in the original."""

    def __init__(self, fields: Iterable[Field], key: Key) -> None:
        self._key = key
        self._originals = {field.name: field for field in fields}
        leaving = (f for f in self._originals.values() if f.is_safe or f.is_rated or f.name in KNOWN_TERMS)
        self.by_name = {field.name: self._declared(field) for field in leaving}

    def values(self, values: Mapping[str, Value]) -> dict[str, Value]:
        leaving = (name for name in values if name in self.by_name)
        return {self.by_name[name].name: self._value(self._originals[name], values[name]) for name in leaving}

    def _declared(self, field: Field) -> Field:
        """Return the field for the copy. Of a rated one that is not safe, it shows only whether raters differ."""
        if field in BUILT_IN:
            return field
        if _leaves_as_it_is(field):
            return Field(**field.model_dump(include={*_DECLARED_ALIKE}))
        name = field.name if field.is_safe else self._key.code("field", field.name).replace(" ", "_")
        return Field(name=name, is_rated=field.is_rated, kind="category", is_safe=True)

    def _value(self, field: Field, value: Value) -> Value:
        if field.name in KNOWN_TERMS:
            return self._key.term(field.name, value, KNOWN_TERMS[field.name])
        return value if _leaves_as_it_is(field) else self._key.code("value", f"{field.name}: {value}")


def _leaves_as_it_is(field: Field) -> bool:
    return field.is_safe and (field.is_numeric or bool(field.choices))
