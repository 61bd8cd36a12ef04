"""How far a run has come, for the operators that hold back at its start."""

_GENERATIONS = 250


def maturity(generation: int, progress: float) -> float:
    """The share of the budget that is spent, or of 250 generations if that is more."""
    return max(progress, generation / _GENERATIONS)
