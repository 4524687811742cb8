"""List a bus's turns where the clock can be watched, since on a large network that takes seconds."""

import numpy as np

from kstep_core.errors import NoRouteError
from kstep_core.evaluation.coverage import score_courses
from kstep_core.evaluation.sites import weights_of
from kstep_core.network import Network
from kstep_core.plan import Course
from kstep_core.result import Result
from kstep_core.routing.graphs import possible_ends, require_lengths
from kstep_core.run import Run
from kstep_core.runtime.control import Control, StoppedError
from kstep_core.settings import Settings
from kstep_core.solver.formulate import driving_of
from kstep_core.solver.pins import pinned_nodes

STOPPABLE_FROM = 100_000
"""The turns of fewer streets are listed in a moment, and a search that is stopped then has a true line to show."""


def list_turns(network: Network, settings: Settings, run: Run) -> bool:
    """Find the moves that a search will need, which are kept with the network. Return False if the run ends first."""
    if not settings.bus or network.edge_count < STOPPABLE_FROM:
        return True
    require_lengths(network, settings)
    try:
        with Control(1, run.time_left(), run.cancel) as control:
            control.on_tick = lambda: run.report("Listing the turns", 0.0)
            control.aside(driving_of, network, settings)
    except StoppedError:
        return False
    return True


def line_without_turns(network: Network, settings: Settings) -> Result:
    """Return the only line that is known to be legal before the turns are listed: one that stays at a junction."""
    ends = possible_ends(network, settings)
    pins = set(pinned_nodes(network, settings, ends))
    if len(pins) > 1 or settings.serve:
        raise NoRouteError("The search ended before it found a line. Allow it more time.", option="time_limit")
    junction = pins.pop() if pins else ends.argmax()
    course = Course(np.array([junction], np.int32), np.empty(0, np.int64), 0.0)
    return score_courses(network, settings, weights_of(network, settings), [course, course])
