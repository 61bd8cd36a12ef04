"""What is particular to DEAP: its individuals, its toolboxes, its calling convention and its loops."""
