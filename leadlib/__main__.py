"""`python -m leadlib` is the `leadlib` command."""

import sys

from leadlib.command.cli import main

if __name__ == "__main__":
    sys.exit(main())
