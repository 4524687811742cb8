"""Compile kernels in another process, which leaves them in numba's cache on disk.

numba compiles one function at a time in each process, and holds the GIL for much of it.
"""

import atexit
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any


def is_uncached(kernel: Any) -> bool:
    """Return whether a kernel has a folder to be cached in, and is not there yet."""
    folder = kernel.stats.cache_path
    return folder is not None and not any(Path(folder).glob(f"*{kernel.py_func.__qualname__}*.nbi"))


@contextmanager
def running(module: str) -> Iterator[None]:
    """Run a module as a program meanwhile, and wait for it at the end. It does not outlive this process.

    If it fails, nothing is lost: each kernel is then compiled when it is first needed.
    """
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    quiet = subprocess.DEVNULL
    with ExitStack() as stack:
        # In a program that embeds Python, the executable is that program.
        if Path(sys.executable or "").name.lower().startswith("python"):
            with suppress(OSError):
                command = [sys.executable, "-P", "-m", module]
                process = subprocess.Popen(command, env=environment, stdin=quiet, stdout=quiet, stderr=quiet)
                atexit.register(process.kill)
                stack.enter_context(process)
        yield
