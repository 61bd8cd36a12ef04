"""The text of cells, read as numbers and timestamps a whole column at a time."""
