"""The `kstep` command."""

import io
import os
import sys
from collections.abc import Sequence

from kstep_core.cli.arguments import parser
from kstep_core.errors import KstepError, flag, worded

_BAD_INPUT = 2
_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, or the dashboard when there is none, and return the exit status."""
    options = parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if options.command is None:
            from kstep_core.cli.dashboard import start_dashboard

            return start_dashboard(options)
        from kstep_core.cli.commands import run_command

        return 0 if run_command(options) else _INTERRUPTED
    except KstepError as error:
        print(f"kstep: {worded(error, flag)}", file=sys.stderr)
        return _BAD_INPUT
    except MemoryError:
        print("kstep: This machine ran out of memory. Lower k or the radius, or use a smaller area.", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # The reader has gone, as with `| head`. Spare it an error when Python flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
