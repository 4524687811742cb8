"""Run the search that a problem needs, report on it, and turn what it finds into a result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kstep_core.arrays import Int32Array
from kstep_core.evaluation.coverage import score_courses
from kstep_core.plan import Course
from kstep_core.result import Result, with_proof
from kstep_core.routing.graphs import course_along
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.engines import engine_for
from kstep_core.solver.formulate import Formulation
from kstep_core.solver.search import Incumbent
from kstep_core.solver.warm_up import warm_up

Found = tuple[Result | None, Incumbent]


def get_ready(run: Run, settings: Settings | None = None) -> None:
    """Compile the kernels that some settings need, off the clock, and then start the clock."""
    with run.off_the_clock():
        warm_up(run.report, rare=False, bus=bool(settings and settings.bus), detours=bool(settings and settings.detour))
    run.time_left()


def find_route(formulation: Formulation, run: Run) -> Found:
    """Search a formulated problem. With no result, `Incumbent.proven` tells "there is none" from "none was found"."""
    problem = formulation.problem
    watcher = None if run.progress is None else _Reporter(formulation, run)
    incumbent = engine_for(problem)(problem, run, watcher).run()
    if incumbent.path is None:
        return None, incumbent
    return result_of(formulation, courses_of(formulation, incumbent.path), incumbent), incumbent


class _Reporter:
    """Reports a search's incumbent, and counts a route's catchment again only when the route has changed."""

    def __init__(self, formulation: Formulation, run: Run) -> None:
        self._formulation = formulation
        self._run = run
        self._path: Int32Array = np.empty(0, np.int32)
        self._best: Result | None = None

    def __call__(self, incumbent: Incumbent) -> None:
        if incumbent.path is not None and not np.array_equal(incumbent.path, self._path):
            self._path = incumbent.path
            self._best = result_of(self._formulation, courses_of(self._formulation, incumbent.path), incumbent)
        best = None
        if self._best is not None:
            best = with_proof(self._best, true_bound(self._formulation, incumbent), False)
        self._run.report(incumbent.stage, incumbent.fraction, best)


def true_bound(formulation: Formulation, incumbent: Incumbent) -> float:
    """Return an incumbent's bound in the units of the true weights."""
    return (incumbent.bound - formulation.premiums) / formulation.scale


def courses_of(formulation: Formulation, path: Int32Array) -> list[Course]:
    """Return the courses of a path that the formulation's search found."""
    network, settings, problem = formulation[:3]
    if problem.driving is None:
        return [course_along(network, path, settings.roads)]
    from kstep_core.routing.driving import unpack

    return unpack(network, settings, path, problem.driving.both_ways)


def result_of(formulation: Formulation, courses: Sequence[Course], incumbent: Incumbent) -> Result:
    """Return the result of a route that was found from either end, and perhaps in one direction only."""
    network, settings, problem = formulation[:3]
    nodes = courses[0].nodes
    if problem.source is None:
        backwards = nodes[0] > nodes[-1]
    elif settings.source is None:  # Only the end was pinned, and the search started from there.
        backwards = nodes[0] == problem.source
    else:
        backwards = nodes[0] != problem.source
    if len(courses) == 1:
        # With no directions to obey, the way back is the way out in reverse. Scoring times the two alike.
        streets = courses[0].streets
        courses = [Course(nodes, streets), Course(nodes[::-1].copy(), streets[::-1].copy())]
    if backwards:
        courses = courses[::-1]
    if not settings.bus:
        courses = courses[:1]
    result = replace(score_courses(network, settings, formulation.weights, courses), precision=formulation.precision)
    return with_proof(result, true_bound(formulation, incumbent), incumbent.proven)
