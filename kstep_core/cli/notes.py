"""What a command tells the person beside its answer."""

import sys

from kstep_core.errors import flag, worded


def say(message: object) -> None:
    """Print a note, a warning or an error on standard error, naming any options by their flags."""
    print(worded(message, flag), file=sys.stderr, flush=True)
