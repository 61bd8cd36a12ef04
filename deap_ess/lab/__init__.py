"""Experiments: from a declaration to stored runs, tidy tables and statistics."""
