"""Step 2: a table of any layout becomes stamps and channels of numbers."""
