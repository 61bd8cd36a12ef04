"""Step 1: a file or data frame becomes a table of named columns."""
