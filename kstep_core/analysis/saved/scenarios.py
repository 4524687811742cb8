"""A scenario and its outcome as JSON, and back.

An outcome opens as it was saved, with no search. Each route is checked against its network and counted again. A proof
cannot be checked short of making it again, so it is kept only while a checksum shows that nothing it rests on was
edited. Versions 1 and 2 hold the first route alone and no proof, so their scenarios are solved on opening.
"""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from math import isclose
from typing import NamedTuple

from kstep_core.analysis.lines import after_line
from kstep_core.analysis.outcome import Answer, Outcome, choose_stops, outcome_for, search
from kstep_core.analysis.own_route import Contest, rival_settings
from kstep_core.analysis.saved.placed import Json, parse_nodes
from kstep_core.analysis.saved.plans import ArrayReader, ArrayWriter, course_json, parse_course, parse_plan, plan_json
from kstep_core.analysis.scenario import Scenario, running_fields, running_values
from kstep_core.analysis.tradeoffs import ShortestResult, route_size, within_budget
from kstep_core.arrays import Int32Array
from kstep_core.errors import InputError, NoRouteError
from kstep_core.evaluation.coverage import StopChoice, score_courses, score_stops
from kstep_core.evaluation.sites import weights_of
from kstep_core.network import Network
from kstep_core.plan import Course, Line
from kstep_core.result import Result, footprint_of, rank_of, with_proof
from kstep_core.routing.lines import stop_positions
from kstep_core.run import Run
from kstep_core.settings import Settings, amount, whole_number
from kstep_core.solver.formulate import formulate
from kstep_core.solver.solve import Solver, solve_settings
from kstep_core.solver.verify import restore


class SavedScenario(NamedTuple):
    """A scenario with what was saved of its answer: all of it, only the first route, or nothing."""

    scenario: Scenario
    outcome: Outcome | None = None
    first_route: Result | None = None

    @staticmethod
    def of(item: Outcome | Scenario) -> "SavedScenario":
        """Return an outcome, or a scenario that has not been answered, as it is to be saved."""
        if isinstance(item, Scenario):
            return SavedScenario(item)
        if not isinstance(item.best, ShortestResult):
            return SavedScenario(item.scenario, item)
        # The shortest route for a goal is the best of its own length, by the same proof, so it is saved as that.
        shortest = item.best
        scenario = replace(item.scenario, settings=within_budget(item.scenario.settings, route_size(shortest)))
        route = with_proof(shortest, shortest.upper_bound, shortest.proven_shortest)
        return SavedScenario(scenario, replace(item, scenario=scenario, routes=(route,)))

    def named(self, name: str) -> "SavedScenario":
        """Return it under another name."""
        scenario, outcome = replace(self.scenario, name=name), self.outcome
        if outcome is not None:
            outcome = replace(outcome, scenario=scenario, plan=outcome.plan.edited(name=name))
        return self._replace(scenario=scenario, outcome=outcome)

    def answer(self, run: Run, solver: Solver = solve_settings) -> Answer:
        """Return the saved answer, or else search. A saved first route is then kept unless a better one is found."""
        if self.outcome is not None:
            return self.outcome

        def solve_route(network: Network, settings: Settings, run: Run) -> Result:
            found = solver(network, settings, run)
            known = self.first_route
            if known is None or settings is not self.scenario.settings or rank_of(known) < rank_of(found):
                return found
            # A set that grew from the search's own first line comes out the same again only from that line.
            if self.scenario.together and rank_of(known) == rank_of(found):
                return found
            return with_proof(replace(known, precision=found.precision), found.upper_bound, found.optimal)

        return search(self.scenario, run, solve_route)


def open_scenario(saved: SavedScenario, run: Run) -> Outcome:
    """Return the outcome of a saved scenario, searching only if it was saved without one."""
    if saved.outcome is not None:
        return saved.outcome
    answer = saved.answer(run)
    return outcome_for(saved.scenario, answer, choose_stops(answer, saved.scenario.stop_spacing, run))


def scenario_json(saved: SavedScenario, arrays: ArrayWriter) -> Json:
    """Return a scenario's entry, less its network, demand and existing stops."""
    scenario, outcome = saved.scenario, saved.outcome
    entry = {
        "name": scenario.name,
        "settings": scenario.settings.plain(),
        "lines": scenario.lines,
        "stop_spacing": scenario.stop_spacing,
        "waypoints": [int(node) for node in scenario.waypoints],
        "together": scenario.together,
        **running_values(scenario.service, scenario.costs),
    }
    if outcome is not None:
        entry["plan"] = plan_json(outcome.plan, arrays)
        entry["answer"] = _answer_json(outcome)
        entry["checksum"] = _checksum(entry, scenario)
    elif saved.first_route is not None:
        courses = zip(("route", "return_route"), footprint_of(saved.first_route).courses, strict=False)
        entry |= {key: course.nodes.tolist() for key, course in courses}
        entry["coverage"] = saved.first_route.coverage
    return entry


def _answer_json(outcome: Outcome) -> Json:
    contest = None
    if outcome.contest is not None:
        own, rival = ([course_json(course) for course in footprint_of(each).courses] for each in outcome.contest)
        contest = {"own": own, "rival": rival, "proof": _proof_json(outcome.contest.best)}
    return {
        "routes": [_proof_json(route) for route in outcome.routes],
        "stops": [_proof_json(choice) | {"irregular_gaps": choice.irregular_gaps} for choice in outcome.stops],
        "contest": contest,
        "exhausted": bool(outcome.exhausted),
        "set_bound": outcome.set_bound,
        "finished": outcome.finished,
    }


def _proof_json(found: Result | StopChoice) -> Json:
    return {
        "coverage": found.coverage,
        "upper_bound": found.upper_bound,
        "optimal": bool(found.optimal),
        "precision": found.precision,
    }


def _checksum(entry: Json, scenario: Scenario) -> str:
    """Return a digest of the question, the answer, and what there was to cover. It shows an edit, not a forgery."""
    network = scenario.network
    courses = [pattern["course"] for line in entry["plan"]["lines"] for pattern in line["patterns"]]
    asked = [entry[key] for key in ("settings", "lines", "stop_spacing", "waypoints", "together")]
    digest = hashlib.sha256(json.dumps([asked, courses, entry["answer"]], sort_keys=True).encode())
    digest.update(network.edges.astype("<i4").tobytes())
    digest.update(weights_of(network, scenario.settings).astype("<f8").tobytes())
    return digest.hexdigest()


def parse_scenario(entry: Json, network: Network, placed: Json, arrays: ArrayReader, file: str) -> SavedScenario:
    """Return the scenario that an entry describes, given its `demand` and its `existing` stops."""
    scenario = _scenario(entry, network, placed)
    checker = _Checker(scenario, file)
    if "answer" in entry:
        return SavedScenario(scenario, checker.outcome(entry, arrays))
    if "route" in entry:
        directions = [
            parse_nodes(entry[key], network) for key in ("route", "return_route")[: 1 + scenario.settings.bus]
        ]
        return SavedScenario(scenario, first_route=checker.route(scenario.settings, directions, entry["coverage"]))
    return SavedScenario(scenario)


def _scenario(entry: Json, network: Network, placed: Json) -> Scenario:
    """An option that is younger than the file takes its default."""
    plain = {key: entry["settings"][key] for key in Settings().plain() if key in entry["settings"]}
    earlier = tuple(
        tuple(tuple(parse_nodes(nodes, network).tolist()) for nodes in line)
        for line in entry["settings"].get("earlier", ())
    )
    spacing = None
    if entry["stop_spacing"]:
        least, greatest = (amount("A spacing of stops", value) or 0.0 for value in entry["stop_spacing"])
        spacing = least, greatest
    together = entry.get("together", False)
    if not isinstance(together, bool):
        raise TypeError(together)
    return Scenario(
        name=str(entry["name"]),
        network=network,
        settings=Settings(**plain, **placed, earlier=earlier),
        lines=whole_number("The number of lines", entry["lines"], least=1) or 1,
        stop_spacing=spacing,
        waypoints=tuple(parse_nodes(entry["waypoints"], network).tolist()),
        together=together,
        **running_fields(entry),
    )


class _Checker:
    """Counts a scenario's stored routes again, and refuses those that its settings do not allow."""

    def __init__(self, scenario: Scenario, file: str) -> None:
        self._scenario = scenario
        self._network = scenario.network
        self._file = file

    def _refusal(self) -> InputError:
        return InputError(
            f"In {self._file}, the stored route of {self._scenario.name!r} does not check out against its network. "
            "The file was changed or damaged: ask for a fresh copy."
        )

    def route(self, settings: Settings, directions: Sequence[Int32Array], coverage: float) -> Result:
        """Return a route given as the nodes of each direction, if it is allowed and covers what it is said to."""
        try:
            route = restore(formulate(self._network, settings), directions)
        except NoRouteError:  # Its advice, to move a pin, is of no use here.
            route = None
        if route is None or not isclose(route.coverage, coverage, rel_tol=1e-9):
            raise self._refusal()
        return route

    def _proven_route(self, settings: Settings, courses: Sequence[Course], proof: Json) -> Result:
        self.route(settings, [course.nodes for course in courses], proof["coverage"])
        # Counted from the stored streets, since two may join the same junctions.
        route = score_courses(self._network, settings, weights_of(self._network, settings), courses)
        return with_proof(replace(route, precision=proof["precision"]), proof["upper_bound"], proof["optimal"])

    def _stops(self, route: Result, line: Line, proof: Json) -> StopChoice:
        positions = tuple(stop_positions(self._network, pattern) for pattern in line.patterns)
        sites, coverage = score_stops(route, positions)
        if not isclose(coverage, proof["coverage"], rel_tol=1e-9):
            raise self._refusal()
        return StopChoice(positions, sites, **proof)

    def _contest(self, data: Json) -> Contest:
        network, settings = self._network, self._scenario.settings
        own_courses, rival_courses = ([parse_course(each, network) for each in data[key]] for key in ("own", "rival"))
        own = score_courses(network, settings, weights_of(network, settings), own_courses)
        return Contest(own, self._proven_route(rival_settings(own, settings), rival_courses, data["proof"]))

    def outcome(self, entry: Json, arrays: ArrayReader) -> Outcome:
        """Return the outcome that an entry holds."""
        if entry["checksum"] != _checksum(entry, self._scenario):
            raise self._refusal()
        plan, answer = parse_plan(entry["plan"], self._network, arrays), entry["answer"]
        settings, routes = self._scenario.settings, []
        for line, proof in zip(plan.lines, answer["routes"], strict=True):
            courses = [pattern.course for pattern in line.patterns if pattern.course is not None]
            routes.append(self._proven_route(settings, courses, proof))
            settings = after_line(settings, routes[-1])
        if not routes:
            raise ValueError("An answer has no route.")
        return Outcome(
            tuple(routes),
            contest=answer["contest"] and self._contest(answer["contest"]),
            exhausted=answer["exhausted"],
            set_bound=amount("The bound of a set", answer["set_bound"]) and answer["set_bound"],
            finished=answer["finished"],
            from_file=True,
            scenario=self._scenario,
            plan=plan,
            stops=tuple(map(self._stops, routes, plan.lines, answer["stops"])),
        )
