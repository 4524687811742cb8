"""``python -m kstep_core`` is the `kstep` command."""

import sys

from kstep_core.cli import main

if __name__ == "__main__":
    sys.exit(main())
