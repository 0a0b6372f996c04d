"""The larger dialogs."""
