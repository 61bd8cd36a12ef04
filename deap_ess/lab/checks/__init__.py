"""Checks of behaviour: that a worker has the script's model, and that stored runs still hold."""
