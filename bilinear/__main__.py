"""`python -m bilinear` is the command `bilinear`."""

import sys

from bilinear.cli import main

if __name__ == "__main__":
    sys.exit(main())
