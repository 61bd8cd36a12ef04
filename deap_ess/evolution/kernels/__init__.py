"""Compiled building blocks that several operators share."""
