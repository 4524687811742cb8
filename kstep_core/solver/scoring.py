"""Count what any route covers, whether or not the search found it."""

import numpy as np

from kstep_core.arrays import FloatArray, Int32Array
from kstep_core.network import Network
from kstep_core.result import Footprint, Result, catchment_in, total_of
from kstep_core.settings import Settings
from kstep_core.solver.formulate import reach_of


def score_route(network: Network, settings: Settings, weights: FloatArray, route: Int32Array) -> Result:
    """Return the result of any walk through the network, counted afresh and with nothing proven."""
    footprint = Footprint(np.asarray(route, np.int32), *reach_of(network, settings, route))
    total = total_of(weights)
    return Result(
        network, total_of(weights[catchment_in(footprint, settings)]), total, total, False, settings, footprint
    )
