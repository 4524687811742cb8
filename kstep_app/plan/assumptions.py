"""The assumptions behind a plan's figures, shown in the sidebar where they can be changed."""

import datetime

import streamlit as st

from kstep_app.choices import MAX_RADIUS, people_of
from kstep_app.plan.judging import Judged
from kstep_app.state import state, update
from kstep_app.widgets import display, forms, options
from kstep_core.evaluation.assumptions import LIMITS
from kstep_core.render.text import plan_figures

_STEPS = {"minutes": 5.0, "window": 15, "walk_speed": 0.2, "max_walk": 1.0, "max_transfer": 1.0, "max_rides": 1}


def _number(name: str) -> None:
    label, least, most = LIMITS[name]
    kind = type(_STEPS[name])
    shape = "%g" if kind is float else "%d"
    value = getattr(state.plan, name)
    st.number_input(label, kind(least), kind(most), kind(value), _STEPS[name], shape, **forms.field(name))


def _hour(judged: Judged) -> None:
    """Show the hour in force, which the timetable settles until the visitor chooses one."""
    hours, minutes = map(int, (judged.assumptions.depart or "12:00").split(":"))
    time = datetime.time(hours % 24, minutes)
    widget = forms.bound("depart", time, lambda new: update({"depart": new and f"{new:%H:%M}"}))
    st.time_input("People set out from", time, step=1800, **widget)


def _people_and_opportunities(judged: Judged) -> None:
    counts = {count: title for count, title in options.count_titles(state.choices).items() if count}
    if len(counts) < 2 or judged.demand is None:
        return
    count = state.choices.count or people_of(state.choices)
    forms.choice(
        st.selectbox, "People", counts, count, **forms.bound("people", count, lambda new: update({"count": new}))
    )
    labels = [each.label for each in (judged.demand, *judged.demand.others)]
    to = judged.assumptions.to or labels[0]
    widget = forms.bound("to", to, lambda new: update({"to": new}))
    forms.choice(st.selectbox, "What they want to reach", dict(zip(labels, labels, strict=True)), to, **widget)


def show(judged: Judged) -> None:
    """Show the few assumptions that matter most, and the rest folded away."""
    radius = float(state.choices.radius)
    st.number_input(LIMITS["radius"][0], 0.0, float(MAX_RADIUS), radius, 50.0, "%g", **forms.field("radius"))
    _number("minutes")
    _hour(judged)
    with st.expander("More assumptions", icon=":material/tune:"):
        _people_and_opportunities(judged)
        for name in ("window", "walk_speed", "max_walk", "max_transfer", "max_rides"):
            _number(name)
        if judged.fit:
            st.toggle("Bus speeds from today's timetable", state.plan.fitted_speeds, **forms.field("fitted_speeds"))
        display.notice(plan_figures.speeds_note(judged.plan, judged.fit), "quiet")
        display.table(plan_figures.speeds_table(judged.plan))
