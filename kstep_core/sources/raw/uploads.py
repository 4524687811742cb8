"""Uploaded bytes as files that the readers can open."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from kstep_core.errors import InputError
from kstep_core.sources.raw.limits import check_bytes, safe_name


@contextmanager
def saved_uploads(files: Sequence[tuple[str, bytes]]) -> Iterator[list[Path]]:
    """Save named uploads side by side in a private folder, which goes when the block ends.

    Each keeps its name, less any folders, so that messages can use ``path.name``.
    """
    if not files:
        raise InputError("No file was uploaded. Choose at least one.")
    check_bytes(sum(len(data) for _, data in files), safe_name(files[0][0]) if len(files) == 1 else "The upload")
    with TemporaryDirectory(prefix="kstep-") as folder:
        paths = []
        for name, data in files:
            path = Path(folder) / safe_name(name)
            if path.exists():
                raise InputError(f"Two of the files are called {path.name}. Remove or rename one.")
            path.write_bytes(data)
            paths.append(path)
        yield paths
