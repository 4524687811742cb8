"""Compare, when today's lines or a plan are among its scenarios. Then all of them are counted from their stops."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from kstep_app.jobs import answers, background
from kstep_app.link import PLAN_IN_HAND, SAVED_PLAN, TODAY
from kstep_app.plan import menus, plans
from kstep_app.plan.judging import Judged, judge
from kstep_app.state import Slot
from kstep_app.widgets import chips, compared, display, forms, options
from kstep_app.widgets.map_view import show_map
from kstep_core.analysis.scenario import Scenario
from kstep_core.evaluation.evaluate import evaluate_plan
from kstep_core.evaluation.figures import Evaluation
from kstep_core.network import fingerprint
from kstep_core.plan import Plan
from kstep_core.render.maps.access_overlays import change_overlay
from kstep_core.render.maps.layers import Overlay
from kstep_core.render.maps.plan_overlay import plan_overlay
from kstep_core.render.text import access_words, plan_figures
from kstep_core.routing.retiming import with_pace
from kstep_core.run import Run

MAP_HEIGHT = 380


def show(slots: list[Slot], count: int, bar: "st.delta_generator.DeltaGenerator", *, side_by_side: bool) -> None:
    """Show the first `count` scenarios on their own maps, or else who gains and who loses between the first two."""
    judged = judge()
    finding = st.container()
    with finding:
        if judged.job is not None:
            display.status(judged.job, "plans")
    scenarios, evaluations = compared.scenarios(slots[:count]), []
    for index, column in enumerate(compared.columns(count)):
        with column:
            form = compared.show_controls(slots, index)
            with st.container():
                evaluation = _evaluated(judged, slots[index], index, scenarios[index], form)
            if side_by_side:
                overlay = plan_overlay(evaluation.plan, evaluation) if evaluation else Overlay(judged.plan.network)
                show_map(overlay, f"compare{index}", MAP_HEIGHT, group="compare")
            if not compared.is_plan(slots[index].base):
                chips.show(form)
        evaluations += [evaluation] if evaluation else []
    if len(evaluations) == count:
        _show_differences(judged, evaluations, finding, bar, side_by_side=side_by_side)


def _show_differences(
    judged: Judged,
    evaluations: Sequence[Evaluation],
    finding: "st.delta_generator.DeltaGenerator",
    bar: "st.delta_generator.DeltaGenerator",
    *,
    side_by_side: bool,
) -> None:
    first = evaluations[0]
    others = [replace(evaluation, today=first) for evaluation in evaluations[1:]]
    with finding:
        display.notice(plan_figures.comparison_finding(others[0]), "finding")
    with bar:
        menus.export_menu(judged._replace(evaluation=others[0]))
    if not side_by_side:
        show_map(change_overlay(first, others[0]), "difference", MAP_HEIGHT)
    display.table(plan_figures.comparison_table([first, *others]), stacks=True)
    rule = "Every scenario is counted from its stops, by the assumptions on the Plan page."
    display.notice(" ".join([rule, *access_words.assumption_sentences(first.assumptions)]), "quiet")


def _evaluated(judged: Judged, slot: Slot, index: int, scenario: Scenario, form: forms.Form) -> Evaluation | None:
    """Return a slot's figures, or show what they wait for."""
    in_hand = judged.evaluation
    if in_hand is None:
        return None
    if slot.base == PLAN_IN_HAND:
        return replace(in_hand, today=None)
    if slot.base == TODAY:
        if in_hand.today is None:
            display.notice("These files have no timetable, so there are no lines of today's to count.", "warning")
        return in_hand.today
    if slot.base.startswith(SAVED_PLAN):
        plan = plans.saved_plan(slot.base.removeprefix(SAVED_PLAN))
        key: object = plan
    elif found := _searched(judged, slot, index, scenario, form):
        plan, key = found
    else:
        return None
    # With a feed, planned lines all run at one pace, so that none leads by its speeds alone.
    pace = judged.plan.pace if judged.work.today else plan.pace

    def evaluate(plan: Plan, run: Run) -> Evaluation:
        return evaluate_plan(with_pace(plan, pace), judged.demand, in_hand.assumptions, run)

    question = key, pace, judged.demand, in_hand.assumptions
    job = background.single(f"figures{index}", question, partial(evaluate, plan))
    display.status(job, f"figures{index}")
    return job.value


def _searched(
    judged: Judged, slot: Slot, index: int, scenario: Scenario, form: forms.Form
) -> tuple[Plan, object] | None:
    """Return the plan of a scenario that needs a search, and what tells it from others.

    If it counts only those whom today's stops miss, its lines are added to today's.
    """
    if fingerprint(scenario.network) != fingerprint(judged.plan.network):
        display.notice("Plans can be compared only on one network. Choose another scenario.", "warning")
        return None
    if not scenario.settings.bus:
        display.notice("Only a bus line has stops and times to set against a plan.")
        to_bus = options.WAYS["bus"].sets(form.choices)
        st.button("Make it a bus line", f"to_bus{index}", on_click=form.apply, args=[to_bus])
        return None
    work = answers.pending(f"scenario{index}", scenario, compared.saved_base(slot.base), wait=0.4)
    display.status(work.job, f"scenario{index}")
    if work.outcome is None:
        return None
    plan, today = work.outcome.plan, judged.work.today if scenario.settings.existing else None
    if today is not None:
        plan = plan.edited(lines=(*today.lines, *plan.lines), name=f"Today and {plan.name}")
    return plan, (work.outcome.routes, work.outcome.stops, scenario.service, scenario.costs, scenario.name, today)
