"""The `.swallow` session file: its tables, reading it, writing it, and finding it again."""
