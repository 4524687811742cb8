"""Small pieces of a page. They write HTML with the text escaped, because Streamlit's own would read it as Markdown."""

import re
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from kstep_app.jobs.background import Job, show_progress
from kstep_core.errors import worded
from kstep_core.evaluation.assumptions import LIMITS
from kstep_core.render import palette
from kstep_core.render.charts.basics import TOOLBAR
from kstep_core.render.text.words import Figure
from kstep_core.settings import OPTIONS

CONTROLS = {
    "buses": "Buses for the new lines",
    "min_served": "Serve at least (%)",
    "keep": "Bus lines to keep",
    "min_minutes": "Shortest line (min each way)",
    "min_headway": "Shortest headway (min)",
    "max_headway": "Longest headway (min)",
    "simplify": "Merge pass-through nodes",
    "swap_xy": "Swap latitude and longitude",
    "crs": "Coordinate system",
    "snap": "Join lines within (m)",
    "encoding": "Text encoding",
    "network_type": "OpenStreetMap streets for",
    "from_column": "From column",
    "to_column": "To column",
    "length_column": "Length column",
    "direction_column": "Direction column",
    "speed_column": "Speed column",
    "id_column": "Id column",
    "x_column": "X column",
    "y_column": "Y column",
    "layer": "Layer",
    "nodes": "a second file",
    "column": "Column",
    "demand_column": "Column",
    "demand_crs": "Coordinate system",
    "demand": "People or jobs",
    "radius": "Measure the walk in",
    "bus": "Bus line",
    "detour": "Detour allowed",
    "serve": "Serve a place",
    "service_day": "Service day",
    "min_trips": "Minimum trips a day",
    "depart": "People set out from",
    "to": "What they want to reach",
    "free_ends": "Let it end anywhere",
    "existing": "Existing stops",
    "obstacles": "Obstacles",
    "route_by": "A direct route takes the",
    **{name: label for name, (label, *_) in LIMITS.items() if name != "radius"},
}

_NOTICE_WORDS = {"error": "Problem: ", "warning": "Note: "}


def _control_name(keyword: str) -> str:
    return f"“{CONTROLS.get(keyword) or (OPTIONS[keyword].label if keyword in OPTIONS else keyword)}”"


def notice(text: object, kind: str = "info") -> None:
    """Show a message, naming the controls of any options in it.

    The kind is "info", "warning", "error", "finding", "lead", "story", "plain" or "quiet".
    """
    role = "alert" if kind == "error" else "status"
    lead = f"<b>{_NOTICE_WORDS[kind]}</b>" if kind in _NOTICE_WORDS else ""
    st.html(f'<p class="kstep-notice kstep-{kind}" role="{role}">{lead}{escape(worded(text, _control_name))}</p>')


def literal(text: str) -> str:
    """Return Markdown that shows text as typed, for the label of a widget.

    Streamlit makes emoji, arrows and links even of escaped text, so an invisible word joiner breaks those up.
    """
    return re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", re.sub(r"(?<=[:@<>-])(?=\S)|(?<=www)", "\u2060", text))


def figures(shown: Sequence[Figure]) -> None:
    """Show headline figures in a row."""
    cards = (
        f"<div><dt>{escape(label)}</dt><dd><strong>{escape(value)}</strong><span>{escape(detail)}</span></dd></div>"
        for label, value, detail in shown
    )
    st.html(f'<dl class="kstep-figures">{"".join(cards)}</dl>')


def table(
    rows: Sequence[Sequence[object]], *, headings: bool = True, swatches: bool = False, stacks: bool = False
) -> None:
    """Show rows of text, the first as headings unless told otherwise.

    `swatches` gives each row its line's colour. A table that `stacks` becomes a card a row on a narrow screen.
    """
    html = []
    for index, row in enumerate(rows):
        tag = "th" if headings and not index else "td"
        labels = [f' data-heading="{escape(str(heading))}"' if stacks else "" for heading in rows[0]]
        cells = "".join(f"<{tag}{label}>{escape(str(cell))}</{tag}>" for cell, label in zip(row, labels, strict=True))
        colour = palette.series(index - 1)[0] if str(row[0]).isdigit() else "transparent"
        html.append(f'<tr style="--colour: {colour}">{cells}</tr>')
    classes = "kstep-table" + " kstep-swatches" * swatches + " kstep-stacks" * stacks
    st.html(f'<div class="{classes}"><table>{"".join(html)}</table></div>')


def chart(figure: go.Figure, key: str, on_pick: Callable[..., None] | None = None) -> None:
    """Show a chart. With no height it fills its container. Clicking a point calls `on_pick` with its custom data."""

    def picked() -> None:
        points = [
            point for point in st.session_state[key]["selection"]["points"] if point.get("customdata") is not None
        ]
        if points and on_pick:
            data: Any = points[0]["customdata"]
            on_pick(*(data.values() if isinstance(data, dict) else data))

    selection: dict[str, Any] = {"on_select": picked, "selection_mode": "points"} if on_pick else {}
    st.plotly_chart(
        figure,
        key=key,
        config=TOOLBAR,
        height=figure.layout.height or "stretch",
        alt=figure.layout.title.text,
        **selection,
    )


def status(job: Job[Any], key: str) -> None:
    """Show a job's progress or its error. It holds its place, so that what follows is not drawn afresh."""
    with st.container(key=f"status_{key}"):
        if job.error:
            notice(job.error, "error")
        elif job.running:
            show_progress(job, key)
