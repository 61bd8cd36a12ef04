"""From stored runs to tidy CSV tables, and from those back to data frames."""
