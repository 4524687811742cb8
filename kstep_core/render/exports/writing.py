"""Putting an export on the disk."""

from pathlib import Path

from kstep_core.errors import InputError
from kstep_core.render.exports.formats import MEDIA_TYPES, ending_of


def check_path(path: Path) -> str:
    """Return the format that a path asks for, or refuse the path before any work is done."""
    if (ending := ending_of(path.name)) is None:
        raise InputError(f"{path.name} does not end in a format that kstep writes. Use {', '.join(MEDIA_TYPES)}.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Create it, or choose another.")
    return ending


def write_file(path: Path, data: bytes) -> None:
    """Replace a file in one step, so that a failure leaves the old one whole."""
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    except OSError as error:
        if draft.is_file():
            draft.unlink()
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place.") from error
