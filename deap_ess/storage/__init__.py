"""The site, its tariff, the battery and their objectives. Knows no evolution."""
