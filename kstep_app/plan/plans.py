"""The visitor's plans on the network that is on screen: the one in hand, today's, and those saved by name."""

from functools import partial
from typing import Any

from kstep_app.jobs import background
from kstep_app.keeping import kept_plans
from kstep_app.sidebar import feeds
from kstep_app.state import state
from kstep_app.workspace import UNNAMED, Workspace, has_todays_lines
from kstep_core.analysis.editing.baseline import on_todays_service
from kstep_core.demand.gtfs.feed import Feeds
from kstep_core.demand.gtfs.lines import feed_plan
from kstep_core.errors import KstepError
from kstep_core.network import fingerprint
from kstep_core.plan import Plan
from kstep_core.run import Run
from kstep_core.version import __version__


def workspace() -> Workspace:
    """Return the work on the plan, taking up any that this browser has kept."""
    network = state.choices.network
    spaces, key = state.kept.workspaces, fingerprint(network)
    if key not in spaces:
        work = Workspace(Plan(network, name=UNNAMED))
        if kept := state.kept.working_plans.get(key):
            try:
                work = Workspace(kept_plans.read(kept), basis=kept_plans.basis_of(kept), is_edited=True)
            except KstepError as error:
                state.messages.append(error)
        spaces[key] = work
    return spaces[key]


def reading_today() -> background.Job[Any] | None:
    """Return the job that is reading today's lines or has failed to, and None once they are in the workspace."""
    work, files, day = workspace(), state.inputs.feeds, state.inputs.service_day
    key = tuple(file.id for file in files), day
    if key == work.today_key:
        return None
    job: background.Job[Any] | None = None
    if files:
        job = feeds.reading_in_force()
        if job.value is not None:
            job = background.single("today", (job.key, day), partial(_todays_lines, job.value, day), wait=2)
        if job.value is None:
            if job.error:
                work.set_today(None, "")
            work.today = None
            work.today_key = None
            return job
    today = job.value if job else None
    # A later visit may take another day as typical, which the notes name, and a later release may read times otherwise.
    sources = [*(f"{file.name}:{len(file.data)}" for file in files), day or "", *(today.notes if today else ())]
    work.set_today(today, " ".join([*sources, __version__]) if today else "")
    work.today_key = key
    return None


def _todays_lines(read: Feeds, day: str | None, run: Run) -> Plan:
    return feed_plan(read, day, run=run)


def saved_plans() -> dict[str, Plan]:
    """Return the plans saved on this network, by name. Their copies of today's lines follow the feeds in force."""
    plans = {}
    for name in kept_plans.saved_names():
        try:
            plans[name] = saved_plan(name)
        except KstepError as error:
            state.messages.append(error)
            kept_plans.remove(name)
    return plans


def saved_plan(name: str) -> Plan:
    """Return one of the `saved_plans`."""
    work, kept = workspace(), kept_plans.saved(name)
    plan = kept_plans.read(kept)
    if work.today is not None and has_todays_lines(plan) and kept_plans.basis_of(kept) != work.basis:
        kept.plan = plan = on_todays_service(plan, work.today)
        kept.item.choices = {"basis": work.basis}
    return plan
