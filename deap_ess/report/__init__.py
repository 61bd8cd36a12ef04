"""Tables to figures, LaTeX and HTML. Nothing new is computed here."""
