"""Step 5: the recordings of several files become the load and PV of one site."""
