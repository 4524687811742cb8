"""What travel times and access take for granted: when people set out, how they walk, and how long a trip may be."""

import re
from dataclasses import dataclass, fields

from kstep_core.errors import InputError, Named
from kstep_core.settings import amount, whole_number
from kstep_core.units import SECONDS_PER_HOUR

BOARDING_SECONDS = 60
"""How long before a vehicle leaves a traveller has to be at its stop."""

LIMITS = {
    "radius": ("The walk to a stop (m)", 0, 100_000),
    "minutes": ("The longest trip (minutes)", 1, 240),
    "window": ("The window of departures (minutes)", 1, 1440),
    "walk_speed": ("The walking speed (km/h)", 0.5, 30),
    "max_walk": ("The longest first or last walk (minutes)", 0, 120),
    "max_transfer": ("The longest walk between stops (minutes)", 0, 60),
    "max_rides": ("The most rides in a trip", 0, 20),
}
"""The assumptions that are numbers, each with its label and its range."""

_WHOLE = ("window", "max_rides")
_CLOCK = re.compile(r"([0-3]?[0-9]|4[0-7]):([0-5][0-9])(?::00)?")


@dataclass(frozen=True)
class Assumptions:
    """The rules by which a plan is judged. `evaluate` describes each of them.

    `to` and `depart` may be left open. An evaluation settles them, and holds the result.
    """

    radius: float = 400
    to: str | None = None
    minutes: float = 30
    depart: str | None = None
    window: int = 60
    walk_speed: float = 4.8
    max_walk: float = 15
    max_transfer: float = 5
    max_rides: int = 3

    def __post_init__(self) -> None:
        for name, (label, least, most) in LIMITS.items():
            check = whole_number if name in _WHOLE else amount
            number = check(label, getattr(self, name), option=name)
            if number is None or not least <= number <= most:
                given = getattr(self, name)
                raise InputError(f"{label} must be from {least:,} to {most:,}, not {given}.", option=name)
            object.__setattr__(self, name, int(number) if number == int(number) else number)
        if self.to is not None and not isinstance(self.to, str):
            raise InputError(Named("to"), f" is the name of an amount in the demand, not {self.to!r}.")
        if self.depart is not None:
            object.__setattr__(self, "depart", clock(_seconds_of(self.depart)))

    @property
    def depart_seconds(self) -> int:
        """The first departure, in seconds after midnight. It has to be settled."""
        return _seconds_of(self.depart)

    @property
    def limit_seconds(self) -> int:
        """The longest trip that counts."""
        return _whole_seconds(self.minutes)

    @property
    def walk_seconds(self) -> int:
        """The longest first or last walk."""
        return _whole_seconds(self.max_walk)

    @property
    def transfer_seconds(self) -> int:
        """The longest walk between stops."""
        return _whole_seconds(self.max_transfer)

    @property
    def hour_analysed(self) -> tuple[int, int]:
        """The seconds between which vehicles are counted: the window, or an hour if that is longer."""
        return self.depart_seconds, self.depart_seconds + max(60 * self.window, SECONDS_PER_HOUR)


KEYWORDS = tuple(field.name for field in fields(Assumptions))


def clock(seconds: float) -> str:
    """Return seconds after midnight as ``HH:MM``. As in a feed, the hours go on past 24."""
    hours, minutes = divmod(int(seconds) // 60, 60)
    return f"{hours:02}:{minutes:02}"


def _seconds_of(time: object) -> int:
    found = _CLOCK.fullmatch(str(time).strip())
    if found is None:
        raise InputError(Named("depart"), f" must be a time such as 08:30, not {time!r}.")
    return SECONDS_PER_HOUR * int(found[1]) + 60 * int(found[2])


def _whole_seconds(minutes: float) -> int:
    return int(round(60 * minutes, 6))
