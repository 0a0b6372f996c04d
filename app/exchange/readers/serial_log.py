"""What a microcontroller prints, as a serial monitor saves it: `10:00:00.020 -> 0.1,0.2` or `ap:0.1,si:0.2`."""

import re
from collections import Counter
from dataclasses import dataclass

from app.exchange.interpreting.names import is_unit
from app.exchange.notes import mentions_sign, sign_named

_TIME = r"\[?((?:[\d./-]{8,10}[ T])?\d\d?:\d\d:\d\d(?:[.,]\d+)?)"
# After a mere space or tab, a stamp is a monitor's only if what follows is parted in another way.
_STAMP = re.compile(rf"{_TIME}(?: -> ?|\] ?| > |[ \t](?=[^\t]*$)(?=-?\d+\.\d+[,;]|(?:-?\d+,){{2}}|[^\W\d]+ ?[:=]))")
_VALUE = r"(?:[-+]?\.?\d[\d.]*(?:[eE][-+]?\d+)?|nan|inf|ovf)(?![\w:.])"
_NAMED_VALUES = re.compile(rf"([^\W\d][\w./^()\[\] -]*?) ?[:=]\s*({_VALUE}(?:[,;\s]+{_VALUE})*)")
_AXIS = r"(?i:ap|si|ml|a?[xyz])"
_UNIT_AFTER = re.compile(r"(?<=\d) *(m?g|m?V|m/s\^?[2²])(?![\w:=])")
_PARTED_BY_COMMAS = re.compile(r"\.\d*,|,[-+ ]*\d\d?\.|,-|[^\W\d][)\]]?,")
_NAMED_UNIT = re.compile(r"(?i),? *\bunits? ?[:=] ?([^\s,;]+)")


@dataclass(frozen=True)
class SerialLog:
    """Turns each line into one of a plain table."""

    has_stamps: bool
    delimiter: str
    names: tuple[str, ...]  # empty unless every value is printed after its name
    units: tuple[str, ...]

    @property
    def column_names(self) -> list[str]:
        return ["time", *self.names] if self.has_stamps else list(self.names)

    def as_row(self, line: str) -> str:
        stamp = _STAMP.match(line) if self.has_stamps else None
        printed = _unwrapped(line[stamp.end() :] if stamp else line)
        if self.names:
            values = _named_values(printed)
            if not values.keys() & set(self.names):
                return f"# {printed}" if printed else ""
            said = _NAMED_VALUES.sub("", printed).strip(" ,;") if mentions_sign(printed) else ""
            cells = [values.get(name, "") for name in self.names]
            printed = self.delimiter.join(
                [*cells, re.sub(r"^(event|comment|note|label)\s*[:=]\s*", "", said)] if said else cells
            )
        elif not re.match(r"[-+.\d]|nan|inf|ovf", printed):
            is_names = self.delimiter in printed and not sign_named(printed) and not re.search(r"[:=]", printed)
            if is_names:
                return f"time{self.delimiter}{printed}" if self.has_stamps else printed
            return f"# {printed}" if printed else ""
        if not self.has_stamps:
            return printed
        return f"{stamp[1].replace(',', '.') if stamp else ''}{self.delimiter}{printed}"


def find_serial_log(lines: list[str]) -> SerialLog | None:
    """Return the format of a serial monitor's log, or None if the lines are not such a log."""
    body = [line for line in lines if line.strip()]
    body = body[len(body) // 2 :][-200:]
    stamps = [_STAMP.match(line) for line in body]
    has_stamps = 2 * sum(map(bool, stamps)) > len(body)
    wrapped = [line[stamp.end() :] if stamp else line for line, stamp in zip(body, stamps, strict=True)]
    printed = list(map(_unwrapped, wrapped))
    is_wrapped = 2 * sum(text != line.strip() for text, line in zip(printed, wrapped, strict=True)) > len(body)
    counts = Counter(tuple(_named_values(text[:2000])) for text in printed)
    names, count = counts.most_common(1)[0] if counts else ((), 0)
    if names and 0.7 * len(body) < count and re.match(r"\W*[^\W\d]", printed[-1]):
        found = (unit for text in printed for unit in _UNIT_AFTER.findall(text) + _NAMED_UNIT.findall(text))
        units = set(filter(is_unit, found))
        return SerialLog(has_stamps, "\t", names, tuple(sorted(units)))
    if not has_stamps and not is_wrapped:
        return None
    marks = (mark for mark in "\t;, " if 2 * sum(mark in text.strip() for text in printed) > len(printed))
    return SerialLog(has_stamps, next(marks, "\t"), (), ())


def _unwrapped(printed: str) -> str:
    """Strip the brackets of a tuple or a list, the braces and quotes of JSON, or closing semicolons.

    Such semicolons, or quotes round the whole line, also come from an Excel that took each line for one cell.
    """
    text = printed.strip()
    bare = re.fullmatch(r'"([^";]*)";*|([^";]*);+', text)
    if bare and _PARTED_BY_COMMAS.search(bare[1] or bare[2] or ""):
        return bare[1] or bare[2]
    return re.sub(r'["\'\[\]]', "", text[1:-1]) if text[:1] + text[-1:] in ("()", "[]", "{}", "<>") else text


def _named_values(text: str) -> dict[str, str]:
    """Return the values in a printed line by name.

    Where one name stands before several values, or twice in the line, the values are numbered.
    """
    if re.match(rf"{_AXIS}[ ,\t]{_VALUE}[ ,\t]+{_AXIS}[ ,\t]", text):
        text = re.sub(rf"\b({_AXIS})[ ,\t]", r"\1:", text)
    if ":" not in text and "=" not in text:
        return {}
    pairs = []
    for name, listed in _NAMED_VALUES.findall(_UNIT_AFTER.sub("", text)):
        if re.search(rf"(?<![a-z]){_AXIS}$", name) and re.fullmatch(r"[-+]?\d+,\d+", listed):
            listed = listed.replace(",", ".")  # an axis has one value, so this comma is decimal
        pairs += [(name.strip(), value) for value in re.split(r"[,;\s]+", listed)]
    found = dict(pairs)
    return found if len(found) == len(pairs) else {f"{name} {k}": value for k, (name, value) in enumerate(pairs, 1)}
