"""Choose a rig and its source, and test them before a recording."""
