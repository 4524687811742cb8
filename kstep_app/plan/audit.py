"""The panel of today's lines: whom each serves, whom they all leave out, and the best line that could replace one."""

import json
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from kstep_app.jobs import background
from kstep_app.jobs.store import STORE, key_of
from kstep_app.plan.judging import Judged
from kstep_app.sidebar import feeds
from kstep_app.state import state, update
from kstep_app.widgets import controls, display, forms
from kstep_app.workspace import Workspace
from kstep_core.analysis.editing.baseline import as_today
from kstep_core.analysis.editing.ground import bus_settings
from kstep_core.analysis.editing.lines import waypoints_of
from kstep_core.analysis.editing.planned import redrawn
from kstep_core.analysis.today.audit import Audit, audit_feeds
from kstep_core.analysis.today.lines import AuditedLine
from kstep_core.analysis.today.rival import Rivalry, find_rival
from kstep_core.analysis.today.rival_outcome import rival_outcome
from kstep_core.errors import KstepError
from kstep_core.plan import Costs
from kstep_core.render.exports.tables import to_csv
from kstep_core.render.maps.layers import Overlay
from kstep_core.render.maps.overlays import today_overlay
from kstep_core.render.text import stories, today_words
from kstep_core.settings import Settings

TABLE_HEIGHT = 270
_HEADING_HEIGHT, _ROW_HEIGHT = 37, 26

_COLUMNS = {
    "Line": ("", 50),
    "km": ("The length of its commonest shape", 44),
    "Direct": ("The straight line between its ends, over its length", 52),
    "Every": ("The usual minutes between buses", 58),
    "Reaches": ("Within the walk of its stops", 66),
    "Alone": ("Within the walk of its stops, and of no other line's", 58),
    "Notes": ("", 150),
}
_FORMATS = {"km": "%.1f", "Direct": "%.0f%%", "Every": "%.0f min", "Reaches": "%,.0f", "Alone": "%,.0f"}


def show(judged: Judged) -> Overlay | None:
    """Show the panel, and return the map of whom today's lines leave out, or of a line and its rival."""
    if not state.inputs.feeds:
        display.notice(
            "Upload a GTFS feed to “Existing stops” in the sidebar. Each of today's lines then shows how many it "
            "reaches, and the best bus line that could replace it."
        )
        if state.choices.existing:
            display.notice("The stops that are loaded came from a saved scenario, which holds no lines.", "quiet")
        return None
    job = _audit_job(judged)
    display.status(job, "audit")
    if not isinstance(audit := job.value, Audit):
        return None
    line, rivalry = _choose_a_line(judged, audit, job.key)
    display.notice(today_words.rival_findings(rivalry)[0] if rivalry else today_words.findings(audit)[0], "plain")
    if rivalry:
        display.table(today_words.rival_headline(rivalry), headings=False)
    with st.container(horizontal=True):
        _downloads(audit, rivalry, judged.plan.costs)
        if rivalry:
            st.button("Try it in the plan", on_click=_try_rival, args=[judged.work, rivalry])
    _table(audit, TABLE_HEIGHT)
    for sentence in today_words.rival_remarks(rivalry) if rivalry else today_words.findings(audit)[1:]:
        display.notice(sentence, "quiet")
    return today_overlay(audit, line, rivalry) if state.plan.view == "lines" else None


def _try_rival(work: Workspace, rivalry: Rivalry) -> None:
    """Switch one of today's lines off in the plan, and add its rival."""
    plan, name = work.plan, rivalry.line.name
    if replaced := as_today(rivalry.line.line, plan):
        plan = plan.with_line(replaced.edited(running=False), replaced)
    rival = rivalry.rival.edited(name=f"{name} rival", colour="", feed="", route_ids=())
    try:
        rival = redrawn(plan, rival, waypoints_of(plan.network, rival)) if plan.closed_streets else rival
    except KstepError as error:
        work.message = error, "error"
        return
    work.apply(plan.with_line(rival), f"Line {name} is switched off, and its rival runs in its place.")
    work.chosen = work.key_of(work.plan.lines[-1])
    state.plan.panel = "lines"


def _audit_job(judged: Judged) -> background.Job[Any]:
    """Return the job that counts each line's reach, or the one that is still reading the feeds."""
    reading = feeds.reading_in_force()
    if (read := reading.value) is None:
        return reading
    settings = Settings(radius=judged.assumptions.radius, closed=True, demand=judged.demand)
    day, least = state.inputs.service_day, state.inputs.min_trips
    return background.single(
        "audit",
        (reading.key, key_of(state.choices.network, settings), day, least),
        lambda run: audit_feeds(read, settings, service_day=day, min_trips=least, run=run),
    )


def _choose_a_line(judged: Judged, audit: Audit, key: object) -> tuple[AuditedLine | None, Rivalry | None]:
    """Show the choice of a line, and return it with its rival once that is found."""
    lines = {line.key: line for line in sorted(audit, key=lambda line: (len(line.name), line.name))}
    line = lines.get(state.views.line or "")
    titles = {None: "None: show who is not served"} | {name: today_words.title(each) for name, each in lines.items()}
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        shown = line and line.key
        chosen = forms.bound("line", shown, lambda name: update({"line": name}))
        forms.choice(st.selectbox, "Line to replace", titles, shown, **chosen)
        is_free = state.views.free_ends or bool(line and line.loop)
        hint = "Otherwise the rival keeps the ends of today's line. The rival of a loop may always end anywhere."
        chosen = forms.bound("free_ends", is_free, lambda free: update({"free_ends": free}))
        st.toggle("Let it end anywhere", is_free, disabled=line is None or line.loop, help=hint, **chosen)
    with st.container():
        if line is None:
            return None, None
        planning = bus_settings(judged.plan)
        work = partial(find_rival, audit, line, free_ends=is_free, planning=planning, solver=STORE.solve)
        job = background.single("rival", (key, line.key, is_free, planning), lambda run: work(run=run))
        display.status(job, "rival")
        if job.value and not job.value.free_ends and not job.value.change.amounts[1]:
            display.notice("Nobody gains by this rival. Try “Let it end anywhere”.")
    return line, job.value


def _table(audit: Audit, height: int) -> None:
    lines = sorted(audit, key=lambda line: -line.coverage)
    rows = [
        (
            line.name,
            line.length_m / 1000,
            None if line.directness is None else 100 * line.directness,
            line.headway_minutes,
            line.coverage,
            line.sole_coverage,
            today_words.marks(line),
        )
        for line in lines
    ]
    config = {
        name: st.column_config.NumberColumn(help=hint, width=width, format=_FORMATS[name])
        if name in _FORMATS
        else st.column_config.TextColumn(width=width)
        for name, (hint, width) in _COLUMNS.items()
    }
    chosen = [row for row, line in enumerate(lines) if line.key == state.views.line]
    # Like a bound widget, it is replaced when the line is chosen from elsewhere, and keeps its sorting otherwise.
    key = f"{forms.bound('line_row', state.views.line, lambda _: None)['key']}-{id(audit)}"

    def picked() -> None:
        state.views.line = next((lines[row].key for row in st.session_state[key]["selection"]["rows"]), None)
        forms.acknowledge("line_row", state.views.line)

    st.dataframe(
        pd.DataFrame(rows, columns=list(_COLUMNS)),
        height=min(height, _HEADING_HEIGHT + _ROW_HEIGHT * max(len(rows), 1)),
        hide_index=True,
        column_config=config,
        key=key,
        on_select=picked,
        selection_mode="single-row",
        selection_default={"selection": {"rows": chosen}},
        row_height=_ROW_HEIGHT,
        placeholder="–",
        alt="Today's lines. Click a heading to sort, or tick a line to see its rival.",
    )


def _downloads(audit: Audit, rivalry: Rivalry | None, costs: Costs) -> None:
    if rivalry:
        controls.downloads([rival_outcome(rivalry, costs=costs)])
        return
    files = {
        "Table (CSV)": (".csv", lambda: to_csv(today_words.line_records(audit))),
        "GeoJSON": (".geojson", lambda: json.dumps(today_words.line_features(audit)).encode()),
    }
    with st.popover("Export this table", icon=":material/download:"):
        for label, (ending, make) in files.items():
            name = stories.file_stem(f"{audit.network.name}, lines today") + ending
            is_off = ending == ".geojson" and not audit.network.on_globe
            st.download_button(label, make, name, disabled=is_off, on_click="ignore", width="stretch")
