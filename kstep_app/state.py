"""One visitor's state, which follows them from page to page. Widgets only show it: see `widgets/forms.py`."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import streamlit as st

from kstep_app.choices import Choices
from kstep_app.keeping.disk import Kept, Locker, Upload
from kstep_app.link_fields import flag, linked, number, one_of, several
from kstep_core.analysis.scenario import Scenario
from kstep_core.analysis.tradeoffs import DETOURS
from kstep_core.demand.gtfs.calendar import WEEKDAYS, WORKING_DAYS, parse_day
from kstep_core.network import Network
from kstep_core.render.maps.files import MapFile
from kstep_core.sources.bundled import CITIES, DEFAULT_CITY

MAX_COMPARED = 4
CURRENT = "current"


def _day(text: str) -> str:
    day = parse_day(text)
    return "weekday" if day == WORKING_DAYS else WEEKDAYS[day[0]] if isinstance(day, tuple) else day.isoformat()


@dataclass(slots=True)
class Slot:
    """A scenario on Compare: what it starts from, and the choices in which it differs from that."""

    base: str = CURRENT
    changes: dict[str, Any] = field(default_factory=dict)


class PlaceRequest(NamedTuple):
    """A place that was asked for. `attempt` differs with each click, so that a failure can be tried again."""

    kind: str
    query: str
    radius: int | None
    streets: str
    attempt: int
    match: int | None = None


@dataclass(slots=True)
class Box:
    """An upload box: how often it was emptied, files passed to it from another, and what became of its files."""

    emptied: int = 0
    handed: tuple[Upload, ...] = ()
    holding: Hashable = None
    applied: Hashable = None
    columns: dict[str, tuple[str, ...]] = field(default_factory=dict)


@dataclass(slots=True)
class Visit(Choices):
    """The sidebar's choices, the view on each page, and the work in hand."""

    tiles: bool = linked(False, flag)
    compare: str = linked("side", one_of("side", "difference", "sweep", "cities"))
    cities: tuple[str, ...] = linked((CURRENT, "helsinki", "nauru"), several(one_of(CURRENT, *CITIES)))
    question: str = linked("budgets", one_of("budgets", "goal", "detours", "closeness"))
    allowance: int = linked(20, lambda text: DETOURS[DETOURS.index(int(text))])
    budget: int = linked(6, number(int, 1, 12))
    goal: int = linked(15, number(int, 1, 100))
    topic: str = linked("idea", one_of("idea", "measures", "algorithm", "pruning"))
    service_day: str | None = linked(None, _day)
    min_trips: int | None = linked(None, number(int, 0, 1e6))
    free_ends: bool = linked(False, flag)
    line: str | None = None
    """The key of the one of today's lines whose rival is shown."""
    slots: list[Slot] = field(default_factory=list)
    """Empty until the visitor changes the pair that Compare opens on."""
    title: str = ""
    experiment: Hashable = None

    picker: str = DEFAULT_CITY
    origin: dict[str, str] | None = field(default_factory=dict)
    """What a link needs to load the network again, or None if no link can."""
    request: PlaceRequest | None = None
    confirmed: Hashable = None
    downloaded: tuple[Hashable, Network] | None = None
    boxes: dict[str, Box] = field(default_factory=dict)
    feeds: tuple[Upload, ...] = ()
    """The files that `existing` was read from, when they are at hand."""
    todays_lines: dict[str, MapFile] = field(default_factory=dict)
    """The file of the feeds' lines, under the fingerprint of their network."""
    awaited_choices: dict[str, Any] = field(default_factory=dict)
    """The choices to put back once their files have been read on a network that was read again."""

    locker: Locker | None = None
    work: dict[str, Kept] = field(default_factory=dict)
    """What was done on each network, by its fingerprint, the latest last."""
    saved: dict[str, Kept] = field(default_factory=dict)
    saved_choice: str = ""
    opened: Scenario | None = None
    shown_route: tuple[Hashable, tuple[int, ...]] | None = None

    awaited_link: dict[str, str] | None = None
    link_faults: list[str] = field(default_factory=list)
    messages: list[object] = field(default_factory=list)
    map_edit: str = ""
    widgets: dict[str, tuple[int, Any]] = field(default_factory=dict)


def own_visit() -> Visit:
    """Return the visit of whoever's page is being drawn, for work that goes on outside it."""
    return st.session_state["visit"]


class _OwnVisit:
    """Stands for `own_visit()`."""

    def __getattr__(self, name: str) -> Any:
        return getattr(own_visit(), name)

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(own_visit(), name, value)


state = cast(Visit, _OwnVisit())


def start() -> bool:
    """Give a new visitor the defaults, and return whether they are new."""
    if "visit" in st.session_state:
        return False
    st.session_state["visit"] = Visit()
    return True


def update(changes: dict[str, Any]) -> None:
    """Set some fields. An unknown name is an error."""
    for name, value in changes.items():
        setattr(state, name, value)


def set_reach(reach: float) -> None:
    """Choose k, or the radius when the walk is in metres."""
    if state.unit == "metres":
        state.radius = float(reach)
    else:
        state.k = int(reach)
