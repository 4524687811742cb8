"""What each edit from the map or the list of lines does to the plan in hand.

An edit is a mapping with an `id`, an `action`, the key of the `line` that was chosen, and what else its action needs.
From the map, its `leeway` is the metres that a click may be out at that zoom. To add a tool to the map, add a `Tool`
to `TOOLS`.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from kstep_app.plan import footpath_edits, plans
from kstep_app.state import uninterrupted
from kstep_app.workspace import Search, Stroke, Workspace
from kstep_core.analysis.editing import lines, stops
from kstep_core.analysis.editing.baseline import as_today
from kstep_core.analysis.editing.closures import close_street, reopen_street
from kstep_core.analysis.editing.ground import bus_junction, bus_street, main_road_near
from kstep_core.errors import InputError, KstepError
from kstep_core.evaluation.headways import headway_of, usual_headway
from kstep_core.plan import Headway, Line
from kstep_core.render.maps.drawing import from_map
from kstep_core.render.text import plan_words

Edit = Mapping[str, Any]
Action = Callable[[Workspace, Edit], None]

_LONGEST_NAME = 60
_LEADING_A_LINE = ("draw", "via", "extend", "bend", "move_point")


def point(work: Workspace, edit: Edit, name: str = "at") -> tuple[float, float]:
    """Return a point of an edit in the network's own coordinates. One for a line to pass prefers a main road."""
    xy = from_map(work.plan.network, edit[name])
    if name == "at" and edit["action"] in _LEADING_A_LINE:
        xy = main_road_near(work.plan, xy, edit.get("leeway", 0))
    x, y = xy.tolist()
    return x, y


def _line(work: Workspace, edit: Edit) -> Line:
    line = work.line_with(edit["line"])
    if line is None:
        raise InputError("Choose a line first, on the map or in the list.")
    return line


def _on_the_line(change: Callable[..., Line], *arguments: str) -> Action:
    """Return the action that reshapes the chosen line. `arguments` names the parts of the edit that it takes."""

    def action(work: Workspace, edit: Edit) -> None:
        line = _line(work, edit)
        if line.locked:
            raise InputError(f"Line {line.name} is locked. Unlock it to change its course or its stops.")
        values = [edit[name] if name == "index" else point(work, edit, name) for name in arguments]
        work.put(change(work.plan, line, *values), line)

    return action


def _draw(work: Workspace, edit: Edit) -> None:
    """Take one click of a new line: the first starts it, the second makes it, and each later one extends it."""
    junction, stroke = bus_junction(work.plan, point(work, edit)), work.stroke
    if stroke is None or stroke.id != edit["stroke"]:
        work.stroke = Stroke(edit["stroke"], junction)
        work.chosen = work.message = None
    elif line := work.line_with(stroke.line):
        work.put(lines.led_through(work.plan, line, [*line.waypoints, junction]), line)
    else:
        work.put(lines.draw_line(work.plan, [stroke.first, junction]))
        work.stroke = stroke._replace(line=work.chosen)


def _close(work: Workspace, edit: Edit) -> None:
    street = bus_street(work.plan, point(work, edit), edit.get("leeway", 0) / 2)
    if street in work.plan.closed_streets:
        work.apply(reopen_street(work.plan, street), "That block is open to buses again. Lines keep their courses.")
    else:
        closure = close_street(work.plan, street)
        work.apply(closure.plan, plan_words.closure_finding(closure, street))


def _choose(work: Workspace, edit: Edit) -> None:
    work.chosen = edit["line"]
    work.message = None


def _pin(work: Workspace, edit: Edit) -> None:
    work.pin = point(work, edit)


def _run(work: Workspace, edit: Edit) -> None:
    keys, is_on = set(edit.get("lines", [edit["line"]])), bool(edit["on"])
    switched = [line.edited(running=is_on) if work.key_of(line) in keys else line for line in work.plan.lines]
    work.apply(work.plan.edited(lines=switched))


def _set(work: Workspace, edit: Edit) -> None:
    """Change one of the fields of a line's card."""
    line, field, value = _line(work, edit), edit["action"], edit["value"]
    if field == "name":
        if not (name := " ".join(str(value).split())[:_LONGEST_NAME]):
            raise InputError("A line needs a name.")
        changed = line.edited(name=name)
    elif field == "colour":
        if not re.fullmatch("#[0-9a-f]{6}", str(value)):
            raise InputError("A colour is written as #rrggbb.")
        changed = line.edited(colour=value)
    else:
        if field == "start":
            hours, minutes = map(int, str(value).split(":")[:2])
            value = hours + minutes / 60
        changed = line.edited(service=replace(service_of(work, line), **{field.replace("headway", "minutes"): value}))
    work.apply(work.plan.with_line(changed, line))


def service_of(work: Workspace, line: Line) -> Headway:
    """Return a line's service as a headway. A timetable's is that of the hour analysed, or else its usual one."""
    service = line.service
    if not isinstance(service, Headway):
        minutes = headway_of(line, work.shown.assumptions) if work.shown else None
        minutes = minutes or usual_headway(line) or Headway().minutes
        service = line.edited(headway=min(max(minutes, 1), 1440)).service
    assert isinstance(service, Headway)
    return replace(service, start=service.first_hour)


def _lock(work: Workspace, edit: Edit) -> None:
    line = _line(work, edit)
    work.put(line.edited(locked=not line.locked), line)


def _delete(work: Workspace, edit: Edit) -> None:
    line = _line(work, edit)
    work.apply(work.plan.without_line(line), f"Line {line.name} is deleted. Undo brings it back.")


def _restore(work: Workspace, edit: Edit) -> None:
    line = _line(work, edit)
    work.put(replace(as_today(line, work.today) or line), line)


def _search(kind: str) -> Action:
    def action(work: Workspace, edit: Edit) -> None:
        work.search = Search(kind, edit["id"], edit["line"])
        work.message = None

    return action


def _start_drawing(work: Workspace, edit: Edit) -> None:
    work.start_tool = {"name": "draw", "id": edit["id"]}


class Tool(NamedTuple):
    """A button on the map, and what a click on the map does while it is down. One that `repeats` stays down."""

    name: str
    label: str
    prompt: str
    action: Action
    repeats: bool = False
    needs_line: bool = False


TOOLS = [
    Tool("draw", "Draw", "Click each corner of a new line, in order.", _draw, repeats=True),
    Tool(
        "via",
        "Bend",
        "Click a place for the line to pass.",
        _on_the_line(lines.drag_line, "at", "at"),
        needs_line=True,
    ),
    Tool(
        "extend",
        "Extend",
        "Click where the nearer end is to run on to.",
        _on_the_line(lines.extend_line, "at"),
        needs_line=True,
    ),
    Tool(
        "stop",
        "Stops",
        "Click the line to add a stop. Drag a stop to move it, or click it to remove it.",
        _on_the_line(stops.add_stop, "at"),
        repeats=True,
        needs_line=True,
    ),
    Tool("close", "Close a street", "Click a street to close it to buses, or to open it again.", _close, repeats=True),
]

_ACTIONS: dict[str, Action] = {
    "choose": _choose,
    "pin": _pin,
    "bend": _on_the_line(lines.drag_line, "held", "at"),
    "move_point": _on_the_line(lines.move_waypoint, "index", "at"),
    "remove_point": _on_the_line(lines.remove_waypoint, "index"),
    "move_stop": _on_the_line(stops.move_stop, "held", "at"),
    "remove_stop": _on_the_line(stops.remove_stop, "held"),
    "run": _run,
    "run_all": _run,
    **dict.fromkeys(("name", "colour", "headway", "hours", "start"), _set),
    "lock": _lock,
    "copy": lambda work, edit: work.put(lines.copy_line(work.plan, _line(work, edit))),
    "delete": _delete,
    "restore": _restore,
    "best_next": _search("next"),
    "improve": _search("improve"),
    "start_drawing": _start_drawing,
    **footpath_edits.ACTIONS,
    "undo": lambda work, _: work.undo(),
    "redo": lambda work, _: work.redo(),
}


@uninterrupted()
def apply_edits(source: str, edits: Sequence[Edit]) -> None:
    """Apply those of the latest edits from the map or the list that are new. Each sends them all, so none is lost."""
    apply_to(plans.workspace(), source, edits)


def apply_to(work: Workspace, source: str, edits: Sequence[Edit]) -> None:
    """Do as `apply_edits` does, on any workspace. An edit that cannot be made leaves its reason as the message."""
    actions = _ACTIONS | {tool.name: tool.action for tool in TOOLS}
    ids = [edit["id"] for edit in edits]
    last = work.last_edits.get(source)
    for edit in edits[ids.index(last) + 1 if last in ids else 0 :]:
        work.last_edits[source] = edit["id"]
        if edit["action"] != "start_drawing":
            work.start_tool = None
        try:
            actions[edit["action"]](work, edit)
        except KstepError as error:
            work.message = error, "error"
