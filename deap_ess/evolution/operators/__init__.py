"""The operators, each written once for a whole population. `deap_ess.operators` lists them."""
