"""The searches that a visitor can ask for on a plan. Each runs in the background, and its line is then one edit."""

from functools import partial
from typing import Any

import streamlit as st

from kstep_app.jobs import answers, background
from kstep_app.jobs.store import STORE
from kstep_app.plan.judging import Judged
from kstep_app.workspace import Search, Workspace
from kstep_core.analysis.editing.lines import with_lines_of
from kstep_core.analysis.editing.searches import Proposal, best_next_line, improved_line
from kstep_core.errors import KstepError
from kstep_core.render.text import plan_words


def follow(judged: Judged) -> None:
    """Show the progress of the search that was asked for, if there is one, and apply its answer when it comes."""
    work, search = judged.work, judged.work.search
    if search is None or judged.evaluation is None:
        return
    try:
        job = _from_explore(work) if search.kind == "explore" else _for_a_line(judged, search)
        if job.running:
            background.show_progress(job, "search")
            return
        if job.error:
            work.message = job.error, "error"
    except KstepError as error:
        work.message = error, "error"
    work.search = None
    st.rerun()


def show_offer(work: Workspace) -> None:
    """Show the button that takes a course which is better in one way and worse in another, while that is news."""
    offer = work.offer
    if offer and work.message and offer.before.plan is work.plan:
        st.button("Use that course anyway", on_click=work.apply, args=[offer.after.plan])
    else:
        work.offer = None


def _for_a_line(judged: Judged, search: Search) -> background.Job[Proposal]:
    """An edit during the search starts it again, since its answer would be for another plan."""
    work, evaluation = judged.work, judged.evaluation
    assert evaluation is not None
    line = work.line_with(search.line) if search.kind == "improve" else None
    if search.kind == "improve" and line is None:
        raise KstepError("The line that was to be improved is gone.")
    find = partial(improved_line, evaluation, line) if line else partial(best_next_line, evaluation)
    job = background.single("plan search", (search, evaluation), partial(find, judged.demand, solver=STORE.solve))
    if job.running or (proposal := job.value) is None:
        return job
    work.search = None
    if line is None:
        work.put(proposal.line, message=plan_words.next_line_finding(proposal))
    elif proposal.is_better:
        work.put(proposal.line, line, plan_words.improvement_finding(proposal))
    else:
        work.message = plan_words.improvement_finding(proposal), "info"
        work.offer = proposal if proposal.after.served > proposal.before.served else None
    return job


def _from_explore(work: Workspace) -> background.Job[Any]:
    """Start from Explore's lines. If it counted only those whom today's stops miss, they are added to today's."""
    scenario = answers.scenario()
    pending = answers.pending("route", scenario)
    if pending.outcome is not None and not pending.job.running:
        found = pending.outcome.plan
        adds_to_today = work.today is not None and scenario.settings.existing is not None
        start = work.plan.edited(lines=work.today.lines if work.today and adds_to_today else (), costs=found.costs)
        start = start.edited(closed_streets=(), footpaths=(), pace=start.pace if work.today else found.pace)
        message = f"This plan has {'today’s lines and ' * adds_to_today}the lines from Explore."
        message += " Here, people count if they are near a stop."
        if not scenario.settings.bus:
            message += " Its routes were redrawn along the streets that a bus may take."
        work.search = None
        work.apply(with_lines_of(start, found), message)
        work.chosen = work.key_of(work.plan.lines[-1]) if len(found.lines) == 1 else None
    return pending.job
