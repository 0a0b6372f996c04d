"""Write a recording out again: as samples for other tools, as a session, or as a copy that names nobody."""
