"""`python -m localdep`."""

import sys

from localdep.cli import main

if __name__ == "__main__":
    sys.exit(main())
