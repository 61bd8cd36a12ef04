"""Algorithms for one objective that have a loop of their own, and the choice among all algorithms."""
