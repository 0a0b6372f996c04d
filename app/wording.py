"""Small helpers for text that users read."""


def counted(count: int, noun: str) -> str:
    """Such as "1 swallow" or "2 swallows"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"
