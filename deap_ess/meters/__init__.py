"""Users' meter files, read into one clean series."""
