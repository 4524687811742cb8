"""The errors that kstep raises on purpose. Each message names the cause and the remedy."""

from collections.abc import Sequence


class KstepError(Exception):
    """Something that the person can put right."""


class InputError(KstepError, ValueError):
    """A file or a setting cannot be used as given."""


class ColumnChoiceError(InputError):
    """A table does not show which column to use, so the person has to choose.

    `options` are the keywords that settle it, and `columns` are the values that each may take.
    """

    def __init__(self, message: str, options: Sequence[str] = (), columns: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.options = tuple(options)
        self.columns = tuple(columns)


class NoRouteError(KstepError):
    """No route meets the constraints."""


class DownloadError(KstepError):
    """OpenStreetMap's servers did not give a whole answer."""
