"""Run the command as ``python -m sklearn_csim``."""

import sys

from sklearn_csim._cli import main

if __name__ == "__main__":
    sys.exit(main())
