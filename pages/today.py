"""Today: whom the present lines serve and leave out, and the best line that could replace each."""

import json
from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from kstep_app.choices import changed, scenario_of
from kstep_app.jobs import background
from kstep_app.jobs.store import STORE, key_of
from kstep_app.navigation import run_dashboard
from kstep_app.sidebar import feeds
from kstep_app.state import state, update
from kstep_app.widgets import controls, display, forms
from kstep_app.widgets.map_view import show_map
from kstep_core.analysis.scenario import outcome_of
from kstep_core.analysis.today.audit import Audit, audit_feeds
from kstep_core.analysis.today.lines import Line
from kstep_core.analysis.today.rival import Rivalry, find_rival
from kstep_core.render.exports import records
from kstep_core.render.maps.layers import Overlay
from kstep_core.render.maps.overlays import today_overlay
from kstep_core.render.text import stories, today_words
from kstep_core.settings import Settings, Trait

MAP_HEIGHT, TABLE_HEIGHT = 520, 330
_HEADING_HEIGHT, _ROW_HEIGHT = 37, 26

_COLUMNS = {
    "Line": ("", 50),
    "km": ("The length of its commonest shape", 44),
    "Direct": ("The straight line between its ends, over its length", 52),
    "Every": ("The usual minutes between buses", 58),
    "Reaches": ("Within the walk of its stops", 66),
    "Only it": ("Within the walk of its stops, and of no other line's", 58),
    "Notes": ("", 150),
}
_FORMATS = {"km": "%.1f", "Direct": "%.0f%%", "Every": "%.0f min", "Reaches": "%,.0f", "Only it": "%,.0f"}


def show() -> None:
    """Draw the page."""
    if not state.feeds:
        _ask_for_a_feed()
        return
    lead, bar = st.container(), st.container(horizontal=True, vertical_alignment="center", gap="medium")
    with bar:
        controls.reach_slider()
    figures = st.container()
    left, right = st.container(key="fill").columns([1.1, 1])
    with right, st.container(key="beside_map"):
        job = _audit_job()
        display.status(job, "audit")
        audit = job.value if isinstance(job.value, Audit) else None
        line, rivalry = _choose_a_line(audit, job.key) if audit else (None, None)
        if audit:
            _table(audit, TABLE_HEIGHT - 80 * bool(line))
            for sentence in today_words.rival_remarks(rivalry) if rivalry else today_words.findings(audit)[1:]:
                display.notice(sentence, "quiet")
    with left:
        show_map(today_overlay(audit, line, rivalry) if audit else Overlay(state.network), "today", MAP_HEIGHT)
    if audit:
        with lead:
            display.notice(
                today_words.rival_findings(rivalry)[0] if rivalry else today_words.findings(audit)[0], "lead"
            )
        with figures:
            display.figures(today_words.rival_headline(rivalry) if rivalry else today_words.headline(audit))
        with bar:
            _downloads(audit, rivalry)


def _ask_for_a_feed() -> None:
    display.notice(f"See whom today's lines serve in {state.network.name}, and whom they leave out.", "finding")
    display.notice(
        "Upload a GTFS feed to “Existing stops”, under “People, stops and routes” in the sidebar. It is the zip of "
        "routes and timetables that a transit agency publishes, usually on its open-data page. You can add several. "
        "Each line then shows how many it reaches, and the best bus line that could replace it."
    )
    if state.existing:
        display.notice("The stops that are loaded came from a saved scenario, which does not hold the lines.", "quiet")
    with st.container(key="fill"):
        show_map(Overlay(state.network), "today", MAP_HEIGHT)


def _audit_job() -> background.Job[object]:
    """Return the job that counts each line's reach, or the one that is still reading the feeds."""
    reading, asked = feeds.reading(state.feeds), scenario_of(state).settings
    if (read := reading.value) is None:
        return reading  # type: ignore[return-value]
    settings, day, least = Settings(asked.k, asked.radius, demand=asked.demand), state.service_day, state.min_trips
    return background.single(
        "audit",
        (reading.key, key_of(state.network, settings), day, least),
        lambda run: audit_feeds(read, settings, service_day=day, min_trips=least, run=run),
    )


def _choose_a_line(audit: Audit, key: object) -> tuple[Line | None, Rivalry | None]:
    """Show the choice of a line, and return it with its rival once that is found."""
    lines = {line.key: line for line in sorted(audit, key=lambda line: (len(line.name), line.name))}
    line = lines.get(state.line or "")
    titles = {None: "None: show who is not served"} | {name: today_words.title(each) for name, each in lines.items()}
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        shown = line and line.key
        chosen = forms.bound("line", shown, lambda name: update({"line": name}))
        forms.choice(st.selectbox, "Line to replace", titles, shown, **chosen)
        is_free, hint = state.free_ends or bool(line and line.loop), "Let the rival end anywhere. A loop's always may."
        chosen = forms.bound("free_ends", is_free, lambda free: update({"free_ends": free}))
        st.toggle("Free ends", is_free, disabled=line is None or line.loop, help=hint, **chosen)
    with st.container():
        if line is None:
            return None, None
        planning = scenario_of(changed(state, {"bus": True})).settings.without(Trait.FREED_FOR_RIVAL)
        planning = replace(planning, demand=None, existing=None)
        work = partial(find_rival, audit, line, free_ends=is_free, planning=planning, solver=STORE.solve)
        job = background.single("rival", (key, line.key, is_free, planning), lambda run: work(run=run))
        display.status(job, "rival")
        if job.value and not job.value.free_ends and not job.value.change.amounts[1]:
            display.notice("Nobody gains by this rival. Try “Free ends”, or allow a detour.")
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
    chosen = [row for row, line in enumerate(lines) if line.key == state.line]
    # Like a bound widget, it is replaced when the line is chosen from elsewhere, and keeps its sorting otherwise.
    key = f"{forms.bound('line_row', state.line, lambda _: None)['key']}-{id(audit)}"

    def picked() -> None:
        state.line = next((lines[row].key for row in st.session_state[key]["selection"]["rows"]), None)
        forms.acknowledge("line_row", state.line)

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


def _downloads(audit: Audit, rivalry: Rivalry | None) -> None:
    if rivalry:
        controls.downloads([outcome_of(rivalry.best, f"The rival of line {rivalry.line.name}")])
        return
    files = {
        "Table (CSV)": (".csv", lambda: records.to_csv(today_words.line_records(audit))),
        "GeoJSON": (".geojson", lambda: json.dumps(today_words.line_features(audit)).encode()),
    }
    with st.popover("Export", icon=":material/download:"):
        for label, (ending, make) in files.items():
            name = stories.file_stem(f"{audit.network.name}, lines today") + ending
            is_off = ending == ".geojson" and not audit.network.on_globe
            st.download_button(label, make, name, disabled=is_off, on_click="ignore", width="stretch")


if __name__ == "__main__":
    run_dashboard()
