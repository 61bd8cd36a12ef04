"""A control rule that sees only the past, the present step and the published prices."""
