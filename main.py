"""Starts Precordia from a checkout, and is installed as `python -m precordia`."""

import sys

from app.cli import main

if __name__ == "__main__":
    sys.exit(main())
