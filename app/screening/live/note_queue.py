"""The marks, results, facts and drafts of a recording, on their way to its file."""

from app.session.writer import Item, storable_substitutes, why_unstorable


class NoteQueue:
    """Any thread may add. Nothing is taken out, so that a fresh file can be given them all."""

    def __init__(self) -> None:
        self.items: list[Item] = []
        self.problem: str | None = None

    def add(self, note: Item) -> int:
        """Add the note, and return how many must have been saved for it to be among them."""
        if error := why_unstorable(note):  # it would fail every commit, and keep the samples from the disk
            self.problem = f"A mark or result could not be saved whole ({error}). The signal is saved."
        self.items += storable_substitutes(note) if error else [note]
        return len(self.items)
