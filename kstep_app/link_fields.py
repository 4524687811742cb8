"""Fields that a link carries, and how each is read from text and written back. Every parser raises ValueError."""

import re
from collections.abc import Callable
from dataclasses import field, fields
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")


def as_text(value: Any) -> str:
    """Return a value as a link spells it. In a list, a comma or a backslash in a value has a backslash before it."""
    if isinstance(value, list | tuple):
        return ",".join(_escaped(part) if isinstance(part, str) else as_text(part) for part in value)
    return f"{value:.12g}" if isinstance(value, bool | int | float) else "" if value is None else str(value)


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace(",", "\\,")


class Linked(NamedTuple):
    """How a field travels. `key` is its name in the address, and `one_network` marks a choice on one network only."""

    default: Any
    parse: Callable[[str], Any]
    key: str
    write: Callable[[Any], str]
    one_network: bool

    def read(self, text: str) -> Any:
        """Return the value that some text spells. No text is None, for a field that may be unset."""
        return None if not text and self.default is None else self.parse(text)


def linked(
    default: T,
    parse: Callable[[str], Any],
    *,
    key: str = "",
    write: Callable[[Any], str] = as_text,
    one_network: bool = False,
) -> T:
    """Declare a field of a dataclass that links carry, under its own name unless `key` gives another."""
    return field(default=default, metadata={"linked": Linked(default, parse, key, write, one_network)})


def linked_fields(owner: Any) -> dict[str, Linked]:
    """Return the fields of a dataclass that links carry, by name."""
    found = {each.name: each.metadata["linked"] for each in fields(owner) if "linked" in each.metadata}
    return {name: link._replace(key=link.key or name) for name, link in found.items()}


def number(kind: type, least: float, most: float) -> Callable[[str], Any]:
    """Return a parser of a number in a range."""

    def parse(text: str) -> Any:
        if not least <= kind(text) <= most:
            raise ValueError(text)
        return kind(text)

    return parse


def one_of(*choices: str) -> Callable[[str], str]:
    """Return a parser of one of some words."""
    return lambda text: choices[choices.index(text)]


def flag(text: str) -> bool:
    """Read 1 or 0."""
    return one_of("1", "0")(text) == "1"


def several(parse: Callable[[str], Any]) -> Callable[[str], tuple[Any, ...]]:
    """Return a parser of values between commas, as `as_text` writes them."""

    def parse_list(text: str) -> tuple[Any, ...]:
        parts = re.findall(r"(?:\\[\\,]|[^,])+", text)
        return tuple(parse(re.sub(r"\\([\\,])", r"\1", part)) for part in parts)

    return parse_list


def from_km(text: str) -> float:
    """Read kilometres as metres."""
    return round(number(float, 0, 1e6)(text) * 1000, 3)


def to_km(metres: float | None) -> str:
    """Write metres as kilometres."""
    return as_text(None if metres is None else metres / 1000)
