"""What a council has to choose between, and whether a design stands up to slower buses."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kstep_core.analysis.design.brief import MOST_BUSES
from kstep_core.analysis.design.designer import Designer
from kstep_core.analysis.design.found import Design
from kstep_core.errors import KstepError
from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.fleet import operation_of
from kstep_core.plan import Course, Headway, Line
from kstep_core.run import Run

SLOWER = 0.15
"""By how much running times are lengthened, to see whether a gain survives."""

_FLEET_SHARES = (0.5, 0.75, 1.25, 1.5)
_SHARES_BETWEEN = 2
_EFFORT_FOR_A_POINT = 0.4
"""A point of a curve starts from a finished design, so it needs only this share of the moves."""


class Curves(NamedTuple):
    """Designs for one fleet that serve more and more people, and designs for larger and larger fleets."""

    by_served: tuple[Design, ...]
    by_fleet: tuple[Design, ...]


def curves_around(designer: Designer, design: Design, run: Run) -> Curves:
    """Return the two curves through a design. A run that is stopped, or out of time, gives the points that it has."""
    fleets = sorted({min(max(round(design.fleet * share), 1), MOST_BUSES) for share in _FLEET_SHARES} - {design.fleet})
    brief = replace(designer.brief, buses=design.fleet, effort=designer.brief.effort * _EFFORT_FOR_A_POINT)
    steps = iter(range(count := 2 + _SHARES_BETWEEN + len(fleets)))

    def another(**changes: float) -> list[Design]:
        step = run.part("Designing the other choices", next(steps), count)
        if run.over:
            return []
        try:
            return [designer.design(step, brief=replace(brief, **changes), after=design)]  # type: ignore[arg-type]
        except KstepError:  # It was stopped at once, or no line can be run with so few buses.
            return []

    by_served = [design, *another(min_served=0), *another(min_served=100)]
    shares = [100 * each.evaluation.served_share for each in by_served]
    # The last few people cost the most, so the points lie closer together there.
    for step in np.sqrt(np.linspace(0, 1, _SHARES_BETWEEN + 2)[1:-1]).tolist():
        by_served += another(min_served=round(min(shares) + step * (max(shares) - min(shares)), 1))
    by_fleet = [design, *(each for fleet in fleets for each in another(buses=fleet))]
    return Curves(_unbeaten(by_served, design), tuple(sorted(by_fleet, key=lambda each: each.fleet)))


def _unbeaten(designs: list[Design], chosen: Design) -> tuple[Design, ...]:
    """Return the chosen design and those that no other beats on both counts, with the fewest served first."""
    kept = []
    most_access = -1.0
    for design in sorted(designs, key=lambda each: (-each.evaluation.served, -each.evaluation.access)):
        if design is chosen or design.evaluation.access > most_access:
            kept.append(design)
        most_access = max(most_access, design.evaluation.access)
    return tuple(reversed(kept))


def if_slower(designer: Designer, design: Design, run: Run) -> Evaluation:
    """Return the figures of a design whose new lines take `SLOWER` longer than assumed.

    Each line keeps its buses, so it comes less often too. Every other line, and today's, keeps its times.
    """
    plan = design.plan
    for line in design.lines:
        slow = _slowed(line)
        assert isinstance(line.service, Headway)
        headway = operation_of(slow, plan.costs).cycle_minutes / operation_of(line, plan.costs).buses
        plan = plan.with_line(slow.edited(headway=max(headway, line.service.minutes)), replacing=line)
    return designer.evaluate(plan, run)


def _slowed(line: Line) -> Line:
    """Every second is stretched alike, whether it comes from a road class, a street's own speed or a signal."""

    def stretched(course: Course | None) -> Course | None:
        return course and course._replace(minutes=(course.minutes or 0) * (1 + SLOWER))

    patterns = [
        replace(
            pattern,
            calls=pattern.calls._replace(seconds=pattern.calls.seconds * (1 + SLOWER)),
            course=stretched(pattern.course),
            turning_loop=stretched(pattern.turning_loop),
        )
        for pattern in line.patterns
    ]
    return line.edited(patterns=tuple(patterns))
