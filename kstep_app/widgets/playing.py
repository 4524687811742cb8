"""The slider plays through the walks by itself, for a presentation."""

import streamlit as st

from kstep_app.choices import scenario_of
from kstep_app.jobs import background
from kstep_app.state import set_reach, state, uninterrupted
from kstep_core.analysis.sweep import usual_sweep

SECONDS_A_STEP = 1.5


def _walks() -> list[float]:
    return [settings.reach for settings in usual_sweep(scenario_of(state.choices).settings)]


@uninterrupted()
def _go_to(walk: float | None) -> None:
    state.views.playing = walk
    if walk is not None:
        set_reach(walk)


def advance() -> None:
    """Move on to the next walk if this one has been shown for long enough. Call it before the walk is read."""
    playing = state.views.playing
    if playing is None:
        return
    if playing != scenario_of(state.choices).settings.reach:  # The person has taken the slider.
        _go_to(None)
        return
    pause = background.own_jobs().with_key(("pause", playing))
    if pause is not None and not pause.running:
        later = [walk for walk in _walks() if walk > playing]
        _go_to(later[0] if later and not pause.cancel.is_set() else None)


def button(*, is_drawn: bool) -> None:
    """Show Play or Pause. Each walk's time on screen is counted from when its route `is_drawn`."""
    playing = state.views.playing
    if playing is None:
        hint = "Steps through the walks of the charts, from the shortest."
        st.button("Play", icon=":material/play_arrow:", help=hint, on_click=lambda: _go_to(_walks()[0]), key="play")
        return
    st.button("Pause", icon=":material/pause:", on_click=_go_to, args=[None], key="play")
    if is_drawn:
        background.single("pause", ("pause", playing), lambda run: run.cancel and run.cancel.wait(SECONDS_A_STEP), 0)
