"""Tables for people, which the page and the LaTeX files both show."""
