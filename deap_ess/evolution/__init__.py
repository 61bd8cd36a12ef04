"""Problems, operators, variants and the one loop. Knows no battery."""
