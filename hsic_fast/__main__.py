"""`python -m hsic_fast` is the `hsic-fast` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
