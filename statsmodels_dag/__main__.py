"""Run the command line, as ``python -m statsmodels_dag``."""

import sys

from statsmodels_dag.cli import main

if __name__ == "__main__":
    sys.exit(main())
