"""The errors that kstep raises on purpose, and messages that name options. Each gives the cause and the remedy."""

from collections.abc import Callable, Collection, Sequence
from difflib import get_close_matches
from typing import NamedTuple

Namer = Callable[[str], str]
"""Turns an option's keyword into what a person sees of it: a flag, or the label of a control."""


class Named(NamedTuple):
    """An option that a message names, by its keyword."""

    keyword: str


def flag(keyword: str) -> str:
    """Return the command line's name for an option."""
    return f"-{keyword}" if len(keyword) == 1 else f"--{keyword.replace('_', '-')}"


def in_python(keyword: str) -> str:
    """Return Python's name for an option. Those of `load_demand` have no need of the command line's prefix."""
    return f"`{keyword.removeprefix('demand_')}`"


class Message(str):
    """Text that names options, and keeps them as data so that each interface can word them.

    As plain text it names Python's keywords. Join messages with `Message`, since an f-string drops the data.

    >>> hint = Message("Merge them with ", Named("simplify"), ".")
    >>> hint, worded(hint, flag)
    ('Merge them with `simplify`.', 'Merge them with --simplify.')
    """

    parts: tuple[str | Named, ...]

    def __new__(cls, *parts: str | Named) -> "Message":
        flat = tuple(piece for part in parts for piece in (part.parts if isinstance(part, Message) else [part]))
        message = super().__new__(cls, _join(flat, in_python))
        message.parts = flat
        return message


def paragraph(*sentences: str) -> Message:
    """Return sentences with spaces between them, keeping the options that they name."""
    return Message(*[part for sentence in sentences for part in (" ", sentence)][1:])


def _join(parts: Sequence[str | Named], name_of: Namer) -> str:
    return "".join(name_of(part.keyword) if isinstance(part, Named) else part for part in parts)


def worded(text: object, name_of: Namer) -> str:
    """Return an error or a note as text, with each option that it names put in the caller's words."""
    message = text.message if isinstance(text, KstepError) else text
    return _join(message.parts, name_of) if isinstance(message, Message) else str(message)


class KstepError(Exception):
    """Something that the person can put right. Catch it to catch every error that kstep raises on purpose.

    Parameters
    ----------
    *parts
        The message, in pieces of text and the options that it names.
    option
        The keyword of the option at fault, when the message does not name it.

    Attributes
    ----------
    options
        The keywords of the options that are at fault, or that would put it right.

    Examples
    --------
    >>> import kstep_core as ks
    >>> try:
    ...     ks.solve(ks.load("nauru"), max_hops=-1)
    ... except ks.KstepError as error:
    ...     error.options
    ('max_hops',)
    """

    def __init__(self, *parts: object, option: str | None = None) -> None:
        self.message = Message(*(part if isinstance(part, str | Named) else str(part) for part in parts))
        super().__init__(self.message)
        named = [part.keyword for part in self.message.parts if isinstance(part, Named)]
        self.options = tuple(dict.fromkeys([option, *named] if option else named))


class InputError(KstepError, ValueError):
    """A file or a setting cannot be used as given. Its parameters and attributes are those of `KstepError`.

    Examples
    --------
    >>> import kstep_core as ks
    >>> ks.solve(ks.load("nauru"), k=-1)
    Traceback (most recent call last):
    kstep_core.errors.InputError: k must be a whole number of at least 0, not -1.
    """


class ColumnChoiceError(InputError):
    """A table does not show which column to use, so the person has to choose.

    Parameters
    ----------
    message
        What could not be decided.
    options
        The keywords that settle it.
    columns
        The values that each of them may take.

    Examples
    --------
    >>> import kstep_core as ks
    >>> try:
    ...     ks.load_demand(ks.load("la-serena"), column="jobs")
    ... except ks.ColumnChoiceError as error:
    ...     error.options, error.columns
    (('column',), ('population',))
    """

    def __init__(self, message: str, options: Sequence[str] = (), columns: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.options = tuple(options)
        self.columns = tuple(columns)


class NoRouteError(KstepError):
    """No route meets the constraints. Its parameters and attributes are those of `KstepError`.

    Examples
    --------
    >>> import kstep_core as ks, networkx as nx
    >>> try:
    ...     ks.solve(ks.Network.from_networkx(nx.path_graph(5)), source="0", target="4", max_hops=3)
    ... except ks.NoRouteError as error:
    ...     error.options
    ('max_hops',)
    """


class DownloadError(KstepError):
    """A server did not give a whole answer. Its parameters and attributes are those of `KstepError`.

    Examples
    --------
    >>> import kstep_core as ks
    >>> issubclass(ks.DownloadError, ks.KstepError)
    True
    """


def check_keywords(function: str, given: Collection[str], known: Collection[str]) -> None:
    """Refuse a mistyped keyword as Python would, in the name of the function that was called."""
    for keyword in given:
        if keyword not in known:
            hint = "".join(f". Did you mean {near!r}?" for near in get_close_matches(keyword, known, n=1))
            raise TypeError(f"{function}() got an unexpected keyword argument {keyword!r}{hint}")
