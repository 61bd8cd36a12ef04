"""A sizing answer as words, figures and files."""
