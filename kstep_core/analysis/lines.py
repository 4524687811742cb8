"""Several routes, each the best for what the earlier ones leave."""

from dataclasses import replace
from typing import Any

import numpy as np

from kstep_core.arrays import Int32Array
from kstep_core.network import Network
from kstep_core.placements import ExistingStops
from kstep_core.result import Result, footprint_of
from kstep_core.run import Run
from kstep_core.settings import Settings, whole_number
from kstep_core.solver.solve import Solver, solve_settings, split_keywords


def solve_lines(network: Network, lines: int, **options: Any) -> list[Result]:
    """Return up to `lines` routes, where each one's `coverage` is what it adds to the earlier ones.

    Each is proven best for what is left, but the set is not proven best as a whole. The list ends early when
    a route would add nothing. `options` are the keywords of `solve`, and a time limit applies to each line.
    """
    return best_lines(network, lines, *split_keywords(options))


def best_lines(
    network: Network, count: int, settings: Settings, run: Run, solver: Solver = solve_settings
) -> list[Result]:
    """Return the routes of `solve_lines`."""
    whole_number("The number of lines", count, least=1)
    lines = [solver(network, settings, run)]
    while len(lines) < count and not run.cancelled:
        settings = after_line(settings, footprint_of(lines[-1]).route)
        line = solver(network, settings, run.part(f"Line {len(lines) + 1}", len(lines), count))
        if not line.coverage:
            break
        lines.append(line)
    return lines


def after_line(settings: Settings, route: Int32Array) -> Settings:
    """Return the settings with every node of a route counted as an existing stop."""
    served = settings.existing or ExistingStops(np.empty((0, 2)), (), np.empty(0, np.int32))
    return replace(settings, existing=replace(served, nodes=np.concatenate([served.nodes, route])))
