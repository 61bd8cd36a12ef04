"""The frame and style of every page, and the page of an experiment."""
