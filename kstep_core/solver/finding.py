"""Run the search that a problem needs, report on it, and turn what it finds into a result."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from kstep_core.arrays import Int32Array
from kstep_core.result import Course, Result, with_proof
from kstep_core.run import Run
from kstep_core.settings import Settings
from kstep_core.solver.batch import Worker
from kstep_core.solver.formulate import Formulation
from kstep_core.solver.graphs import course_along
from kstep_core.solver.problem import WHOLE, Problem
from kstep_core.solver.runtime.control import Control
from kstep_core.solver.scoring import score_courses
from kstep_core.solver.search import Search
from kstep_core.solver.tournament import RunnerFactory, Standing, Tournament
from kstep_core.solver.warm_up import warm_up

Found = tuple[Result | None, Standing]


def get_ready(run: Run, settings: Settings | None = None) -> None:
    """Compile the kernels that some settings need, off the clock, and then start the clock."""
    with run.off_the_clock():
        warm_up(run.report, bus=bool(settings and settings.bus), detours=bool(settings and settings.detour))
    run.time_left()


def find_route(formulation: Formulation, run: Run) -> Found:
    """Search a formulated problem. With no result, `Standing.proven` tells "there is none" from "none was found"."""
    problem = formulation.problem
    if problem.driving is not None and problem.driving.bends:
        standing = _search_detours(formulation, run)
    else:
        standing = _search(problem, run, _Reporter(formulation, run))
    if standing.path is None:
        return None, standing
    return result_of(formulation, courses_of(formulation, standing.path), standing), standing


def _search(problem: Problem, run: Run, report: Callable[[Standing], None]) -> Standing:
    search_class: type[Tournament] = Search
    worker_class: Any = Worker
    if problem.driving is not None:
        from kstep_core.solver.bus.batch import LineWorker
        from kstep_core.solver.bus.search import LineSearch

        search_class, worker_class = LineSearch, LineWorker
    with _runners(run, worker_class) as (new_runner, threads), Control(threads, run.time_left(), run.cancel) as control:
        search = search_class(problem, control, new_runner)
        if run.progress is not None:
            control.on_tick = lambda: report(search.standing())
        return search.run()


def _runners(run: Run, worker_class: Any) -> AbstractContextManager[tuple[RunnerFactory, int | None]]:
    if run.scheduler is None:
        return nullcontext((worker_class, run.threads))
    from kstep_core.solver.runtime.cluster import cluster_runners

    return cluster_runners(run.scheduler, worker_class)


def _search_detours(formulation: Formulation, run: Run) -> Standing:
    """Find the best direct route, and go on from it. That one need not reach the floor, as a detour may."""
    from kstep_core.solver.detours.search import DetourSearch
    from kstep_core.solver.directed.driving import pack

    network, settings, problem = formulation[:3]
    driving, report, ceiling = problem.driving, _Reporter(formulation, run), int(problem.ceilings.max())
    assert driving is not None

    def packed(standing: Standing) -> Standing:
        if driving.both_ways or standing.path is None:
            return standing
        return standing._replace(
            path=pack(standing.path[0], [course_along(network, standing.path, settings.roads).arcs])
        )

    def report_direct(standing: Standing) -> None:
        path = packed(standing).path if standing.coverage >= problem.floor else None
        report(standing._replace(stage="Finding the best direct route", fraction=0.0, path=path, bound=ceiling))

    straight = driving._replace(allowance=WHOLE, bends=0) if driving.both_ways else None
    direct = packed(_search(replace(problem, driving=straight, floor=0), run, report_direct))
    with Control(run.threads, run.time_left(), run.cancel) as control:
        search = DetourSearch(problem, control, direct)
        if run.progress is not None:
            control.on_tick = lambda: report(search.standing())
        return search.run()


class _Reporter:
    """Reports a search's standing, and counts a route's catchment again only when the route has changed."""

    def __init__(self, formulation: Formulation, run: Run) -> None:
        self._formulation, self._run = formulation, run
        self._path: Int32Array = np.empty(0, np.int32)
        self._best: Result | None = None

    def __call__(self, standing: Standing) -> None:
        if standing.path is not None and not np.array_equal(standing.path, self._path):
            self._path = standing.path
            self._best = result_of(self._formulation, courses_of(self._formulation, standing.path), standing)
        best = self._best and with_proof(self._best, _true_bound(self._formulation, standing), False)
        self._run.report(standing.stage, standing.fraction, best)


def _true_bound(formulation: Formulation, standing: Standing) -> float:
    return (standing.bound - formulation.premiums) / formulation.scale


def courses_of(formulation: Formulation, path: Int32Array) -> list[Course]:
    """Return the courses of a path that the formulation's search found."""
    network, settings, problem = formulation[:3]
    if problem.driving is None:
        return [course_along(network, path, settings.roads)]
    from kstep_core.solver.directed.driving import unpack

    return unpack(network, settings, path, problem.driving.both_ways)


def result_of(formulation: Formulation, courses: Sequence[Course], standing: Standing) -> Result:
    """Return the result of a route that was found from either end, and perhaps in one direction only."""
    network, settings, problem = formulation[:3]
    nodes = courses[0].nodes
    if problem.source is None:
        backwards = nodes[0] > nodes[-1]
    else:
        backwards = (nodes[0] == problem.source) == (settings.source is None)
    if len(courses) == 1:
        courses = [courses[0], Course(nodes[::-1].copy(), courses[0].streets[::-1].copy())]
    courses = (courses[::-1] if backwards else courses)[: 2 if settings.bus else 1]
    result = replace(score_courses(network, settings, formulation.weights, courses), precision=formulation.precision)
    return with_proof(result, _true_bound(formulation, standing), standing.proven)
