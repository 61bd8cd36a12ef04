"""Step 2: a table of any layout becomes timestamps and channels of numbers."""
