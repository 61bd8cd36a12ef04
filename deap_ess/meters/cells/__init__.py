"""The text of cells, read as numbers and stamps a whole column at a time."""
