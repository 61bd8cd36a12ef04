"""The site, its tariff, the battery and their accounts. Knows no evolution."""
