"""What a visitor has done to a plan, and how they are looking at it. Nothing here draws anything."""

import itertools
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from kstep_app.disk import Kept
from kstep_app.footpath_work import FootpathWork
from kstep_app.link_fields import flag, linked, number, one_of
from kstep_core.analysis.editing.baseline import on_todays_service
from kstep_core.analysis.editing.searches import Proposal
from kstep_core.evaluation.assumptions import LIMITS, Assumptions
from kstep_core.evaluation.figures import Evaluation
from kstep_core.plan import Line, Pace, Plan
from kstep_core.render.line_colours import with_colours
from kstep_core.routing.retiming import with_pace

MOST_UNDONE = 100
UNNAMED = "My plan"


def _assumed(name: str, kind: type = float) -> Any:
    _, least, most = LIMITS[name]
    return linked(getattr(Assumptions(), name), number(kind, least, most))


@dataclass(slots=True)
class PlanViews:
    """What the Plan page shows, and the assumptions that it counts by. Links carry them all."""

    view: str = linked("lines", one_of("lines", "access", "change", "reach"))
    panel: str = linked("lines", str)
    to: str | None = linked(None, str)
    depart: str | None = linked(None, lambda text: Assumptions(depart=text).depart)
    minutes: float = _assumed("minutes")
    window: int = _assumed("window", int)
    walk_speed: float = _assumed("walk_speed")
    max_walk: float = _assumed("max_walk")
    max_transfer: float = _assumed("max_transfer")
    max_rides: int = _assumed("max_rides", int)
    fitted_speeds: bool = linked(True, flag)


@dataclass(slots=True)
class KeptPlan:
    """A plan on the server's disk. `plan` is None until it has been read."""

    item: Kept
    plan: Plan | None = None


class Search(NamedTuple):
    """A search that was asked for on a plan: "next", "improve" with its line, or "explore" for that page's result."""

    kind: str
    attempt: str
    line: int | None = None


class Stroke(NamedTuple):
    """A line that is being drawn: the map's name for that, its first junction, and its key once it has a second."""

    id: str
    first: int
    line: int | None = None


@dataclass(eq=False)
class Workspace:
    """The plan in hand on one network, with its history.

    Attributes
    ----------
    today, today_key
        Today's lines, and what they were read from in this visit.
    basis
        The feeds and the day that the plan's own copies of today's lines come from, in words that outlast a visit.
    is_edited
        Whether there is anything to keep.
    chosen
        The key of the chosen line. A line keeps its key through its edits, which its name and its position do not.
    message
        What the last edit has to say, and the kind of notice that says it.
    offer
        A course that would serve more people at some other cost, which is the visitor's to take or leave.
    last_edits
        The id of the latest edit that was applied, from the map and from the list.
    start_tool
        A tool for the map to take up, and an id that makes it do so once.
    shown
        The latest figures, which stay on screen while those of an edit are worked out.
    """

    plan: Plan
    past: list[Plan] = field(default_factory=list)
    future: list[Plan] = field(default_factory=list)
    today: Plan | None = None
    today_key: Hashable = None
    basis: str = ""
    is_edited: bool = False

    chosen: int | None = None
    message: tuple[object, str] | None = None
    search: Search | None = None
    offer: Proposal | None = None
    stroke: Stroke | None = None
    pin: tuple[float, float] | None = None
    last_edits: dict[str, str] = field(default_factory=dict)
    start_tool: dict[str, str] | None = None
    shown: Evaluation | None = None
    footpaths: FootpathWork = field(default_factory=FootpathWork)

    _keys: WeakKeyDictionary[Line, int] = field(default_factory=WeakKeyDictionary)
    _numbers: Iterator[int] = field(default_factory=itertools.count)

    def key_of(self, line: Line) -> int:
        """Return the key of a line."""
        if line not in self._keys:
            self._keys[line] = next(self._numbers)
        return self._keys[line]

    def line_with(self, key: int | None) -> Line | None:
        """Return the line of the plan that has a key, if there is one."""
        return next((line for line in self.plan.lines if self.key_of(line) == key), None)

    def apply(self, plan: Plan, message: object = None) -> None:
        """Make a plan the one in hand, as a step that can be undone."""
        self.message = (message, "info") if message else None
        if plan is not self.plan:
            self.past = [*self.past[1 - MOST_UNDONE :], self.plan]
            self.future = []
            self.is_edited = True
            self._take(with_colours(plan))

    def put(self, line: Line, replacing: Line | None = None, message: object = None) -> None:
        """Add a line, or put it in the place of another, and choose it."""
        if line is not replacing:
            place = self.plan.lines.index(replacing) if replacing else -1
            self.apply(self.plan.with_line(line, replacing), message)
            self.chosen = self.key_of(self.plan.lines[place])

    def undo(self) -> None:
        """Go back one step, if there is one."""
        self._step(self.past, self.future)

    def redo(self) -> None:
        """Go forward again one step, if there is one."""
        self._step(self.future, self.past)

    def set_pace(self, pace: Pace) -> None:
        """Time the planned lines at a pace. That is an assumption and no edit, so it is no step to undo."""
        if pace != self.plan.pace:
            self._take(with_pace(self.plan, pace))

    def set_today(self, today: Plan | None, basis: str) -> None:
        """Take up today's lines, and move the plan and its history on to them if they are others than before.

        An edited plan outlasts the removal of its feeds, and one that was started without today's lines stays so.
        """
        self.today = today
        if not self.is_edited:
            self.plan = (today or Plan(self.plan.network)).edited(name=UNNAMED, notes=())
        elif today is not None and basis != self.basis:

            def moved(plan: Plan) -> Plan:
                return on_todays_service(plan, today) if not self.basis or has_todays_lines(plan) else plan

            self.past = list(map(moved, self.past))
            self.future = list(map(moved, self.future))
            self.plan = moved(self.plan)
        if today is not None or not self.is_edited:
            self.basis = basis

    def _step(self, source: list[Plan], target: list[Plan]) -> None:
        if source:
            target.append(self.plan)
            self.plan = source.pop()
            self.message = None
            self.search = None

    def _take(self, plan: Plan) -> None:
        """Hold a plan. A line that has taken the place of another takes its key too."""
        if len(plan.lines) == len(self.plan.lines):
            present = set(plan.lines)
            for old, new in zip(self.plan.lines, plan.lines, strict=True):
                if old not in present and self._keys.get(new) is None:
                    self._keys[new] = self.key_of(old)
        self.plan = plan


def has_todays_lines(plan: Plan) -> bool:
    """Say whether any of a plan's lines came from a feed."""
    return any(line.feed for line in plan.lines)
