"""Step 3: stamps become instants, in order, on a grid of equal steps."""
