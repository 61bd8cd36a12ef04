"""What the script's fork and a worker do alike for a check, and the readings that they give."""
