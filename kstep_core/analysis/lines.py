"""Several routes, each the best for what the earlier ones leave."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from kstep_core.demand import ExistingStops
from kstep_core.network import Network
from kstep_core.solver.result import Result, footprint_of
from kstep_core.solver.settings import whole_number
from kstep_core.solver.solve import Run, solve


def solve_lines(network: Network, lines: int, **options: Any) -> list[Result]:
    """Return up to `lines` routes, where each one's `coverage` is what it adds to the earlier ones.

    Each is proven best for what is left, but the set is not proven best as a whole. The list ends early when
    a route would add nothing. `options` are the keywords of `solve`, and a time limit applies to each line.
    """
    whole_number("The number of lines", lines, least=1)
    run = Run(progress=options.pop("progress", None), cancel=options.get("cancel"))
    served = options.pop("existing", None)
    results: list[Result] = []
    for index in range(lines):
        progress: Callable[..., None] | None = (
            run.part(f"Line {index + 1}", index, lines).progress if index else run.progress
        )
        result = solve(network, **options, existing=served, progress=progress)
        if results and not result.coverage:
            break
        results.append(result)
        if run.cancelled:
            break
        served = served or ExistingStops(np.empty((0, 2)), (), np.empty(0, np.int32))
        served = replace(served, nodes=np.concatenate([served.nodes, footprint_of(result).route]))
    return results
