"""Other formats coming in: signals, label tables and videos."""
