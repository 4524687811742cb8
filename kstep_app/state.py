"""One visitor's state, which follows them from page to page. Widgets only show it: see `widgets/forms.py`."""

import threading
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import streamlit as st

from kstep_app.choices import Choices
from kstep_app.disk import Kept, Locker, Sources, Upload
from kstep_app.link_fields import flag, linked, number, one_of, several
from kstep_app.workspace import KeptPlan, PlanViews, Workspace
from kstep_core.analysis.footpaths.rules import MOST_LONGEST, MOST_PATHS, USUAL_COUNT, USUAL_LONGEST, UnitCosts
from kstep_core.analysis.saved import SavedScenario
from kstep_core.analysis.tradeoffs import DETOURS
from kstep_core.demand.gtfs.calendar import WEEKDAYS, WORKING_DAYS, parse_day
from kstep_core.network import Network
from kstep_core.render.maps.files import MapFile
from kstep_core.sources.bundled import CITIES, OPENING_CITY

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
    files: tuple[Upload, ...] = ()
    columns: dict[str, tuple[str, ...]] = field(default_factory=dict)


@dataclass(slots=True)
class Views:
    """What each page is showing, apart from the choices that define the question."""

    tiles: bool = linked(False, flag)
    compare: str = linked("side", one_of("side", "difference", "sweep", "cities"))
    cities: tuple[str, ...] = linked((CURRENT, "helsinki", "nauru"), several(one_of(CURRENT, *CITIES)))
    question: str = linked("budgets", one_of("budgets", "goal", "detours", "footpaths", "closeness"))
    allowance: int = linked(20, lambda text: DETOURS[DETOURS.index(int(text))])
    budget: int = linked(6, number(int, 1, 12))
    budget_in: str = linked("length", one_of("length", "buses"))
    goal: int = linked(15, number(int, 1, 100))
    path_count: int = linked(USUAL_COUNT, number(int, 1, MOST_PATHS))
    path_longest: float = linked(USUAL_LONGEST, number(float, 1, MOST_LONGEST))
    path_crossings: bool = linked(False, flag)
    path_cost: float = linked(UnitCosts().path_metre, number(float, 0, 1e12))
    path_years: float = linked(UnitCosts().path_years, number(float, 1, 200))
    route_cost: float = linked(UnitCosts().route_kilometre, number(float, 0, 1e12))
    topic: str = linked("idea", one_of("idea", "measures", "algorithm", "pruning"))
    free_ends: bool = linked(False, flag)
    line: str | None = None
    """The key of the one of today's lines whose rival is shown."""
    slots: list[Slot] = field(default_factory=list)
    """Empty until the visitor changes the scenarios that Compare opens on."""
    title: str = ""
    experiment: Hashable = None
    playing: float | None = None
    """The walk that Play has come to, while it is playing."""


@dataclass(slots=True)
class Inputs:
    """Where the network and the files on it came from, and how they are read."""

    picker: str = OPENING_CITY
    origin: dict[str, str] | None = field(default_factory=lambda: {"city": OPENING_CITY})
    """What a link needs to load the network again, or None if no link can."""
    request: PlaceRequest | None = None
    confirmed: Hashable = None
    downloaded: tuple[Hashable, Network] | None = None
    boxes: dict[str, Box] = field(default_factory=dict)
    sources: Sources = field(default_factory=Sources)
    feeds: tuple[Upload, ...] = ()
    """The files that the existing stops were read from, when they are at hand."""
    service_day: str | None = linked(None, _day)
    min_trips: int | None = linked(None, number(int, 0, 1e6))
    todays_lines: dict[str, MapFile] = field(default_factory=dict)
    """The file of the feeds' lines, under the fingerprint of their network."""
    awaited_choices: dict[str, Any] = field(default_factory=dict)
    """The choices to put back once their files have been read on a network that was read again."""


@dataclass(slots=True)
class KeptWork:
    """What outlasts a change of network and a reload."""

    locker: Locker | None = None
    work: dict[str, Kept] = field(default_factory=dict)
    """What was done on each network, by its fingerprint, the latest last."""
    saved: dict[str, Kept] = field(default_factory=dict)
    saved_choice: str = ""
    opened: SavedScenario | None = None
    """The saved scenario that was last shown. Its lines stand for as long as its question is the one asked."""
    workspaces: dict[str, Workspace] = field(default_factory=dict)
    """The plan in hand on each network, by its fingerprint."""
    working_plans: dict[str, KeptPlan] = field(default_factory=dict)
    """Those plans as they were last written."""
    saved_plans: dict[tuple[str, str], KeptPlan] = field(default_factory=dict)
    """The plans that were saved, by their network's fingerprint and their name."""


@dataclass(slots=True)
class Visit:
    """All that the dashboard knows of one visitor."""

    choices: Choices = field(default_factory=Choices)
    views: Views = field(default_factory=Views)
    plan: PlanViews = field(default_factory=PlanViews)
    inputs: Inputs = field(default_factory=Inputs)
    kept: KeptWork = field(default_factory=KeptWork)

    awaited_link: dict[str, str] | None = None
    link_faults: list[str] = field(default_factory=list)
    messages: list[object] = field(default_factory=list)
    map_edit: str = ""
    widgets: dict[str, tuple[int, Any]] = field(default_factory=dict)
    changing: threading.RLock = field(default_factory=threading.RLock, repr=False, compare=False)
    """Held during an `uninterrupted` change."""


_being_changed: ContextVar[Visit | None] = ContextVar("being_changed", default=None)


def own_visit() -> Visit:
    """Return the visit of whoever's page is being drawn, for work that goes on outside it."""
    visit: Visit = _being_changed.get() or st.session_state["visit"]
    with visit.changing:
        return visit


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Change several parts of the visit as one step, in a block or a decorated function.

    A click starts a new run of the script, and Streamlit ends the old one at its next look at `state`, even halfway
    through a callback. Here such a look ends nothing, and the new run waits. Drawing and `st.session_state` still end
    the run, so read a widget's value beforehand.
    """
    visit = own_visit()
    with visit.changing:
        token = _being_changed.set(visit)
        try:
            yield
        finally:
            _being_changed.reset(token)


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


def _holder_of(name: str) -> object:
    """Return the part of the visit that has a field. No two parts have a field of the same name."""
    visit = own_visit()
    parts = (visit.choices, visit.views, visit.plan, visit.inputs, visit.kept)
    return next((part for part in parts if hasattr(part, name)), visit)


def value_of(name: str) -> Any:
    """Return a field that a widget or a link names, from whichever part of the visit has it."""
    return getattr(_holder_of(name), name)


@uninterrupted()
def update(changes: Mapping[str, Any]) -> None:
    """Set some such fields. An unknown name is an error."""
    for name, value in changes.items():
        setattr(_holder_of(name), name, value)


def set_reach(reach: float) -> None:
    """Choose k, or the radius when the walk is in metres."""
    if state.choices.unit == "metres":
        state.choices.radius = float(reach)
    else:
        state.choices.k = int(reach)
