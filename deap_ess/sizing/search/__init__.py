"""The searches for sizes and rules, and their trial on unseen data."""
