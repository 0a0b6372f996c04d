"""Small helpers for text that users read or type."""


def counted(count: int, noun: str) -> str:
    """Such as "1 swallow" or "2 swallows"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def fold(text: str) -> str:
    """The form in which to compare what people typed: without regard to case or surrounding spaces."""
    return " ".join(text.casefold().split())
