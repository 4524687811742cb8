"""Better walks or a longer route? What footpaths to a route bring in, beside what lengthening it would."""

from collections.abc import Sequence
from typing import NamedTuple

from kstep_core.analysis.footpaths.catchment import catchment_of_route
from kstep_core.analysis.footpaths.found import FootpathResult
from kstep_core.result import Result, longer_way_metres, total_of


class Step(NamedTuple):
    """Some metres of path or of extra route, and the people gained by them in all."""

    metres: float
    gain: float


class Tradeoff(NamedTuple):
    """The paths to a route, the gain after each of them, and the gain of each longer route. Both start from nothing."""

    found: FootpathResult
    paths: list[Step]
    routes: list[Step]

    @property
    def best_route(self) -> Step | None:
        """The longer route that gains the most people a metre, if any gains some."""
        return max(self.routes[1:], key=lambda step: step.gain / step.metres, default=None)


def compare(found: FootpathResult, others: Sequence[Result]) -> Tradeoff:
    """Return the paths that were found for a route beside those of some other routes that are longer and reach more.

    The other routes' people are counted just as the paths' are, so for a bus line they are those near its stops.
    """
    assert found.route is not None
    paths = [Step(0, 0)]
    for path in found.paths:
        paths.append(Step(paths[-1].metres + path.length_m, paths[-1].gain + path.gain))
    routes = [Step(0, 0)]
    own_metres = longer_way_metres([found.route])
    for other in sorted(others, key=lambda route: longer_way_metres([route])):
        extra_metres = longer_way_metres([other]) - own_metres
        if extra_metres > routes[-1].metres:
            catchment = catchment_of_route(other, found.settings)
            gain = total_of(catchment.weights[catchment.served]) - found.served
            if gain > routes[-1].gain:
                routes.append(Step(extra_metres, gain))
    return Tradeoff(found, paths, routes)
