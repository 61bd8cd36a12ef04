"""DEAP scripts in the styles that people publish. None of them knows of deap_ess."""
