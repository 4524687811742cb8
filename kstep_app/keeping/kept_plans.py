"""The plan in hand on each network, and the plans saved by name, kept for the visitor's browser."""

from dataclasses import replace

from kstep_app.disk import Kept
from kstep_app.state import state
from kstep_app.workspace import KeptPlan, Workspace
from kstep_core.analysis.saved import dump_plans
from kstep_core.errors import InputError
from kstep_core.network import fingerprint
from kstep_core.plan import Plan

WORKING, SAVED = "plan", "saved plan"
MAX_SAVED = 40


def take_up(item: Kept) -> None:
    """Note a plan that the browser's locker holds. It is read only when it is wanted."""
    if item.kind == SAVED:
        state.kept.saved_plans[item.fingerprint, item.name] = KeptPlan(item)
    else:
        state.kept.working_plans[item.fingerprint] = KeptPlan(item)


def read(kept: KeptPlan) -> Plan:
    """Return a kept plan of the network on screen."""
    if kept.plan is None:
        assert state.kept.locker is not None
        kept.plan = state.kept.locker.read_plan(kept.item).edited(network=state.choices.network)
    return kept.plan


def basis_of(kept: KeptPlan) -> str:
    """Return the `Workspace.basis` that a plan was kept with."""
    return kept.item.choices.get("basis", "")


def keep_working(work: Workspace) -> None:
    """Write the plan in hand, if it has changed since it was last written."""
    key = fingerprint(work.plan.network)
    if work.is_edited:
        kept = state.kept.working_plans.setdefault(key, KeptPlan(Kept(WORKING, "The plan in hand", key)))
        if kept.plan is not work.plan:
            _write(kept, work.plan, work.basis)


def saved_names() -> list[str]:
    """Return the names of the plans saved on the network on screen."""
    key = fingerprint(state.choices.network)
    return [name for network, name in state.kept.saved_plans if network == key]


def saved(name: str) -> KeptPlan:
    """Return the plan saved under a name."""
    return state.kept.saved_plans[fingerprint(state.choices.network), name]


def save(plan: Plan, basis: str) -> str:
    """Keep a plan under its name, or a like one if that is taken, so that none is overwritten. Return the name."""
    if len(state.kept.saved_plans) >= MAX_SAVED:
        raise InputError(f"Up to {MAX_SAVED} plans can be saved. Remove one first.")
    taken = saved_names()
    names = [plan.name, *(f"{plan.name} ({number})" for number in range(2, len(taken) + 2))]
    name = next(name for name in names if name not in taken)
    key = fingerprint(plan.network)
    kept = state.kept.saved_plans[key, name] = KeptPlan(Kept(SAVED, name, key))
    _write(kept, plan.edited(name=name), basis)
    return name


def remove(name: str) -> None:
    """Delete a saved plan."""
    kept = state.kept.saved_plans.pop((fingerprint(state.choices.network), name), None)
    if kept and state.kept.locker:
        state.kept.locker.remove(kept.item)


def _write(kept: KeptPlan, plan: Plan, basis: str) -> None:
    kept.plan = plan
    kept.item.choices = {"basis": basis}
    if state.kept.locker:
        state.kept.locker.write(replace(kept.item), lambda: dump_plans([plan], None))
