"""What decides the result of a run, as a digest."""
