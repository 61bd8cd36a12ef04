"""`python -m deap_ess` is the `deap-ess` command."""

import sys

from deap_ess.cli import main

if __name__ == "__main__":
    sys.exit(main())
