"""Text that users read or type."""


def counted(count: int, noun: str) -> str:
    """Return the count with its noun, such as "1 swallow" or "2 swallows"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def fold(text: str) -> str:
    """Return the form in which to compare what people typed, without regard to case or extra spaces."""
    return " ".join(text.casefold().split())
