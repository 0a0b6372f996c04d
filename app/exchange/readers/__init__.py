"""One module for each foreign format. `opening` imports them on first use."""
