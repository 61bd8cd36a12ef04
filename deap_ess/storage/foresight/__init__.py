"""The best that a battery could do if the whole series were known ahead."""
