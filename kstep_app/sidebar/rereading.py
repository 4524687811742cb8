"""An uploaded OpenStreetMap extract is read for cars or for buses, whichever is being planned for."""

from dataclasses import replace

import streamlit as st

from kstep_app.jobs import background
from kstep_app.keeping import kept_work
from kstep_app.state import state, update
from kstep_app.widgets import display
from kstep_app.widgets.options import WAYS
from kstep_core.network import Network, fingerprint
from kstep_core.run import Run
from kstep_core.sources.files import load_uploads


def wanted_type() -> str:
    """Return the streets that the way of planning calls for."""
    return "bus" if state.choices.bus else "drive"


def _has_plan(network: Network) -> bool:
    """Return whether the visitor has begun a plan on this reading of the streets."""
    key = fingerprint(network)
    if work := state.kept.workspaces.get(key):
        return work.is_edited or work.search is not None
    return key in state.kept.working_plans


def follow_the_way(*, is_planning: bool = False) -> bool:
    """Read the network on screen again if it was read for the other way, and return whether that is under way.

    A plan needs the bus-only roads, so the Plan page chooses "Bus line", unless a plan was begun without them.
    """
    network, options = state.choices.network, state.inputs.sources.options
    files = network.extract
    if options is None or not isinstance(files, tuple):
        return False
    if is_planning and not state.choices.bus and (options.network_type == "bus" or not _has_plan(network)):
        update(WAYS["bus"].sets(state.choices))
    if options.network_type == wanted_type():
        return False
    last_way = "Bus line" if options.network_type == "bus" else "Blocks"
    options = replace(options, network_type=wanted_type())

    def read(run: Run) -> Network:
        run.report("Reading the streets again", 0.3)
        return load_uploads(files, options)

    job = background.single("rereading", (fingerprint(network), options), read)
    with st.container():
        display.status(job, "rereading")
    if job.value is not None:
        kept_work.reread_network(job.value, None, options)
        if _has_plan(network) and fingerprint(job.value) != fingerprint(network):
            state.messages.append(f"Your plan is kept with the streets as they were read for “{last_way}”.")
    return job.running
