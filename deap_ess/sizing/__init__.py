"""A site and a study file to fronts and a recommendation."""
