"""Controls that several pages have: the walk, the choice of view, and downloads."""

from collections.abc import Mapping, Sequence
from functools import partial

import streamlit as st

from kstep_app.state import own_visit, set_reach, state, value_of
from kstep_app.widgets import display, forms
from kstep_core.analysis.outcome import Outcome, Sweep
from kstep_core.render.exports import formats
from kstep_core.render.exports.report import to_report
from kstep_core.render.text import stories
from kstep_core.render.text.summary import why_not_on_a_map
from kstep_core.result import settings_of

_SLIDER_K, _SLIDER_METRES = 12, 1500.0
_PRESETS = {"400 m bus": 400, "800 m rail": 800}
_DOWNLOADS = {".html": "Report (HTML)", ".geojson": "GeoJSON", ".gpkg": "GeoPackage", ".csv": "Table (CSV)"}


def reach_slider() -> None:
    """Show the slider for k or for the radius, in a horizontal container."""
    if state.choices.unit == "blocks":
        st.slider(
            "How many blocks will people walk? (k)",
            0,
            max(_SLIDER_K, state.choices.k),
            state.choices.k,
            **forms.field("k"),
        )
        return
    top = max(_SLIDER_METRES, state.choices.radius)
    st.slider("How far will people walk?", 0.0, top, state.choices.radius, 50.0, "%g m", **forms.field("radius"))
    for label, metres in _PRESETS.items():
        st.button(label, on_click=set_reach, args=[metres])


def view_choice(label: str, key: str, views: Mapping[str, str]) -> str:
    """Show a row of views, and return the chosen one. Tabs would leave the maps in hidden ones blank."""
    view: str = value_of(key)
    forms.choice(st.segmented_control, label, views, view, label_visibility="collapsed", **forms.field(key))
    return view


def downloads(outcomes: Sequence[Outcome], sweep: Sweep | None = None) -> None:
    """Show a menu of files, each built only when it is clicked."""
    sweep = sweep if sweep and sweep.routes else None
    routes = [route for outcome in outcomes for route in outcome.routes] or list(sweep.routes if sweep else ())
    networks = [route.network for route in routes]
    reason = next(filter(None, map(why_not_on_a_map, networks)), None)
    visit, usual = own_visit(), stories.default_title(outcomes, sweep) if networks else ""

    def file(ending: str) -> bytes:
        if ending == ".html":  # The title is read now, since the click may have come before the page had it.
            return to_report(outcomes, sweep, visit.views.title.strip() or None, visit.inputs.todays_lines)
        return formats.export(ending, outcomes, sweep)

    with st.popover("Export", icon=":material/download:", disabled=not networks):
        st.text_input("Title", state.views.title, max_chars=120, placeholder=usual, **forms.field("title"))
        is_bus = bool(routes) and all(settings_of(route).bus and route.hops for route in routes)
        for ending, label in (_DOWNLOADS | ({".gtfs.zip": "GTFS feed"} if is_bus else {})).items():
            st.download_button(
                label,
                partial(file, ending),
                stories.file_stem(state.views.title.strip() or usual) + ending,
                formats.MEDIA_TYPES[ending],
                key=f"export{ending}",
                disabled=bool(reason) and ending in formats.GIS_ENDINGS,
                on_click="ignore",
                width="stretch",
            )
        display.notice(reason or "For a PNG, use “Save picture” on a map, or the camera on a chart.", "quiet")
