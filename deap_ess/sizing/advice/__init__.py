"""From the designs that were found to their figures and a recommendation."""
