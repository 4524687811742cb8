"""A control for each setting, and the two ways in. Each control says why when it cannot apply."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import streamlit as st

from kstep_app.choices import MAX_SPACING, Choices, file_amounts, measure_of, people_of
from kstep_app.link_fields import as_text, several
from kstep_app.option_fields import MAX_LINES
from kstep_app.widgets import display
from kstep_app.widgets.forms import Form, bound, choice
from kstep_core.analysis.tradeoffs import DETOURS
from kstep_core.plan import MOST_CURRENCY_LETTERS, SERVICE
from kstep_core.routing.graphs import road_classes
from kstep_core.routing.timing import DEFAULT_SPEEDS, OTHER, pace_of
from kstep_core.settings import MOST_BENDS, Settings
from kstep_core.streets import FASTEST_KMH, SLOWEST_KMH

NO_LENGTHS = "This network has no street lengths, so the options in metres are off."


class Way(NamedTuple):
    """A way in: what choosing it sets, and the controls that it shows outside "More"."""

    title: str
    sets: Callable[[Choices], dict[str, Any]]
    main: tuple[str, ...]


WAYS = {
    "blocks": Way(
        "Blocks",
        lambda _: {"bus": False, "unit": "blocks", "route_by": "hops"},
        ("count", "served"),
    ),
    "bus": Way(
        "Bus line",
        lambda choices: {
            "bus": True,
            "unit": "metres",
            "route_by": "hops",
            "count": choices.count or people_of(choices),
        },
        ("count", "served", "detour", "max_minutes", "lines", "stops", "headway"),
    ),
}


def way_of(choices: Choices) -> str:
    """Return the way in that some choices belong to."""
    return "bus" if choices.bus else "blocks"


def way(form: Form) -> None:
    """Show the switch between the ways in."""
    now = way_of(form.choices)
    choice(
        st.segmented_control,
        "Plan by",
        {name: each.title for name, each in WAYS.items()},
        now,
        width="stretch",
        **_in_metres(form),
        **bound(f"{form.prefix}way", now, lambda name: form.apply(WAYS[name].sets(form.choices))),
    )
    if form.choices.network.lengths is None:
        display.notice(NO_LENGTHS, "quiet")


def _in_metres(form: Form) -> dict[str, Any]:
    return {"disabled": True, "help": NO_LENGTHS} if form.choices.network.lengths is None else {}


def count_titles(choices: Choices) -> dict[str, str]:
    """Return what can be counted, with the title of each."""
    titles = {"": "Junctions"} | {n: "Residents" if n == "population" else n for n in choices.network.attributes}
    return titles | {count: f"{amount.label} (from a file)" for count, amount in file_amounts(choices).items()}


def _count(form: Form) -> None:
    choice(st.selectbox, "Count", count_titles(form.choices), form.choices.count, **form.field("count"))


def _served(form: Form) -> None:
    if form.choices.existing is not None:
        st.toggle("Only those not yet served", form.choices.served, **form.field("served"))


def _closed(form: Form) -> None:
    counts_people = bool(form.choices.count)
    in_force = form.choices.closed or counts_people
    st.checkbox(
        "Count the route's own junctions",
        in_force,
        disabled=counts_people,
        help="People on the route always count.",
        **form.shown("closed", in_force, bool),
    )


def _unit(form: Form) -> None:
    titles, unit = {"blocks": "Blocks", "metres": "Metres"}, form.choices.unit
    choice(st.radio, "Measure the walk in", titles, unit, horizontal=True, **_in_metres(form), **form.field("unit"))


def _route_by(form: Form) -> None:
    usual = {"time": "Least time"} if form.choices.bus else {"hops": "Fewest blocks"}
    value = measure_of(form.choices)
    widget = form.shown("route_by", value, str) | _in_metres(form)
    choice(st.selectbox, "A direct route takes the", usual | {"length": "Least distance"}, value, **widget)


def _max_minutes(form: Form) -> None:
    minutes = form.choices.max_minutes
    _limit("Maximum minutes each way", 0.0, minutes, step=5.0, format="%g", **form.field("max_minutes"))


def _service(name: str, form: Form) -> None:
    label, least, most = SERVICE[name]
    st.number_input(label, float(least), float(most), float(getattr(form.choices, name)), 1.0, "%g", **form.field(name))


def _currency(form: Form) -> None:
    widget = form.shown("currency", form.choices.currency, str.strip)
    st.text_input("Currency", form.choices.currency, MOST_CURRENCY_LETTERS, placeholder="Such as € or CLP", **widget)


def _pace(form: Form) -> None:
    usual, chosen = pace_of(Settings(bus=True)).turn_seconds, dict(form.choices.speeds or ())
    seconds = form.choices.turn_seconds
    _limit("Seconds lost at a turn", 0.0, seconds, f"{usual:g}", max_value=600.0, **form.field("turn_seconds"))

    def set_speed(road: str, speed: float | None) -> None:
        speeds = dict(form.choices.speeds or ()) | {road: speed}
        form.apply({"speeds": tuple(sorted(pair for pair in speeds.items() if pair[1])) or None})

    present = {*road_classes(form.choices.network), OTHER}
    for road in (road for road in DEFAULT_SPEEDS if road in present):
        widget = bound(f"{form.prefix}speed_{road}", chosen.get(road), partial(set_speed, road))
        label, empty = f"km/h on {road.replace('_', ' ')} roads", f"{DEFAULT_SPEEDS[road]:g}"
        _limit(label, float(SLOWEST_KMH), chosen.get(road), empty, max_value=float(FASTEST_KMH), step=1.0, **widget)


def _limit(label: str, least: Any, value: Any, empty: str = "No limit", **more: Any) -> None:
    """Show a number that may be left empty. Streamlit allows that only when the widget's own default is None.

    Without `persist_state`, one that loads late on a slow link would send that None back.
    """
    if more["key"] not in st.session_state:
        st.session_state[more["key"]] = value
    st.number_input(label, least, value=None, placeholder=empty, persist_state="session", **more)


def _max_length(form: Form) -> None:
    km = None if form.choices.max_length is None else form.choices.max_length / 1000
    widget = form.shown("max_length", km, lambda km: None if km is None else round(km * 1000, 3))
    _limit("Longest route (km)", 0.0, km, step=1.0, format="%g", **_in_metres(form), **widget)


def _max_hops(form: Form) -> None:
    _limit("Maximum blocks", 0, form.choices.max_hops, **form.field("max_hops"))


def _roads(form: Form) -> None:
    classes, chosen = road_classes(form.choices.network), form.choices.roads or ()
    st.multiselect(
        "Roads that routes may use",
        sorted({*classes, *chosen}),
        chosen,
        placeholder="Any street" if classes else "This network has no road classes",
        disabled=not classes,
        help="People still walk on every street.",
        **form.shown("roads", chosen, lambda roads: roads or None),
    )


def _lines(form: Form) -> None:
    lines = form.choices.lines
    st.number_input("Lines", 1, max(MAX_LINES, lines), lines, **form.field("lines"))
    if lines > 1:
        hint = "Otherwise each line is the best for what the earlier ones leave, which is quicker and may cover less."
        st.toggle("Choose them together", form.choices.together, help=hint, **form.field("together"))


def _detour(form: Form) -> None:
    detour = float(form.choices.detour or 0)
    hint = "How much longer than the direct way between its own ends a route may be."
    widget = form.shown("detour", detour, lambda percent: percent or None)
    st.slider("Detour allowed", 0.0, max(float(DETOURS[-1]), detour), detour, 5.0, "%g%%", help=hint, **widget)
    if form.choices.detour is not None:
        hint = "A route is direct from each bend to the next. One bend, by least distance and not by bus, is proven."
        st.slider("Maximum bends", 1, MOST_BENDS, form.choices.bends, help=hint, **form.field("bends"))


def _stops(form: Form) -> None:
    st.toggle("Place stops", form.choices.stops, **_in_metres(form), **form.field("stops"))
    if form.choices.stops:
        spacing = form.choices.spacing
        st.slider("Between stops (m)", 0, max(MAX_SPACING, spacing[1]), spacing, 50, **form.field("spacing"))


def _pins(form: Form) -> None:
    for column, name, label in zip(
        st.columns(2), ("source", "target"), ("Start junction id", "End junction id"), strict=True
    ):
        node = getattr(form.choices, name) or ""
        widget = form.shown(name, node, lambda text: text.strip() or None)
        column.text_input(label, node, placeholder="Anywhere", **widget)
    served = ", ".join(as_text([node]) for node in form.choices.serve or ())
    widget = form.shown("serve", served, lambda text: tuple(filter(None, several(str.strip)(text))) or None)
    hint = "Junctions that have to be within the walk, with commas between. Or use “Serve a place” on the map."
    st.text_input("Junctions to serve, by id", served, placeholder="None", help=hint, **widget)


CONTROLS: dict[str, Callable[[Form], None]] = {
    "count": _count,
    "served": _served,
    "detour": _detour,
    "unit": _unit,
    "route_by": _route_by,
    "max_length": _max_length,
    "max_hops": _max_hops,
    "roads": _roads,
    "lines": _lines,
    "stops": _stops,
    "pins": _pins,
    "closed": _closed,
}
BUS_CONTROLS: dict[str, Callable[[Form], None]] = {
    "max_minutes": _max_minutes,
    **{name: partial(_service, name) for name in SERVICE},
    "currency": _currency,
    "pace": _pace,
}
CONTROLS |= BUS_CONTROLS


def show(form: Form, names: Iterable[str]) -> None:
    """Show some controls, and those of a bus line only when there is one."""
    for name in names:
        if form.choices.bus or name not in BUS_CONTROLS:
            CONTROLS[name](form)
