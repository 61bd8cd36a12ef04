"""What users' functions reach: their closures, the globals that they name, and the generators among those."""
