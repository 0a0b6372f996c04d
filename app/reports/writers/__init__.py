"""Write a recording out again: as samples for other tools."""
