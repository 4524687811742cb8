"""Controls that several pages have: the walk, the choice of view, and downloads."""

from collections.abc import Mapping, Sequence
from functools import partial

import streamlit as st

from kstep_app.state import KEEP, set_reach, state
from kstep_app.widgets import display
from kstep_core.analysis.scenario import Outcome
from kstep_core.render.exports import formats
from kstep_core.render.text.summary import why_not_on_a_map
from kstep_core.result import Result

_SLIDER_K, _SLIDER_METRES = 12, 1500.0
_PRESETS = {"400 m bus": 400, "800 m rail": 800}
_DOWNLOADS = {".html": "Report (HTML)", ".geojson": "GeoJSON", ".gpkg": "GeoPackage", ".csv": "Table (CSV)"}


def reach_slider() -> None:
    """Show the slider for k or for the radius, in a horizontal container."""
    if state.unit == "blocks":
        st.slider("How many blocks will people walk? (k)", 0, max(_SLIDER_K, state.k), key="k", **KEEP)
        return
    top = max(_SLIDER_METRES, state.radius)
    st.slider("How far will people walk?", 0.0, top, step=50.0, format="%g m", key="radius", **KEEP)
    for label, metres in _PRESETS.items():
        st.button(label, on_click=set_reach, args=[metres])


def view_choice(label: str, key: str, views: Mapping[str, str]) -> str:
    """Show a row of views, and return the chosen one. Tabs would leave the maps in hidden ones blank."""
    st.segmented_control(
        label, list(views), format_func=views.__getitem__, key=key, required=True, label_visibility="collapsed", **KEEP
    )
    return str(state[key])


def downloads(outcomes: Sequence[Outcome], sweep: Sequence[Result] = ()) -> None:
    """Show a menu of files, each built only when it is clicked."""
    networks = [outcome.best.network for outcome in outcomes] + [result.network for result in sweep]
    reason = next(filter(None, map(why_not_on_a_map, networks)), None)
    with st.popover("Export", icon=":material/download:", disabled=not networks):
        for ending, label in _DOWNLOADS.items():
            st.download_button(
                label,
                partial(formats.export, ending, outcomes, sweep),
                f"kstep{ending}",
                formats.MEDIA_TYPES[ending],
                disabled=bool(reason) and ending in formats.GIS_ENDINGS,
                on_click="ignore",
                width="stretch",
            )
        display.notice(reason or "To save a chart, use the camera at its top right.", "quiet")
