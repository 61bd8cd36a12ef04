"""What many seeds show: summaries, pairwise tests, effects and ranks, each as rows of a table."""
