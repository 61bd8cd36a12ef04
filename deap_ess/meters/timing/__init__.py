"""Step 3: timestamps become instants, in order, on a grid of equal steps."""
