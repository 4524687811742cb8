"""A rival as an outcome, which is what maps, reports and files are made from."""

from kstep_core.analysis.outcome import Outcome
from kstep_core.analysis.scenario import Scenario
from kstep_core.analysis.today.rival import Rivalry
from kstep_core.evaluation.coverage import StopChoice, score_stops
from kstep_core.plan import Costs, Headway, Plan
from kstep_core.result import settings_of
from kstep_core.routing.lines import stop_positions
from kstep_core.routing.timing import pace_of


def rival_outcome(rivalry: Rivalry, service: Headway | None = None, costs: Costs | None = None) -> Outcome:
    """Return the plan of a rival with its own stops, at today's service unless another is given.

    Like every outcome's, its figures count those near both directions, and its proof is the search's.
    """
    road = rivalry.best
    network = road.network
    settings = settings_of(road)
    name = f"The rival of line {rivalry.line.name}"
    service = service or rivalry.service
    costs = costs or Costs()
    line = rivalry.rival.edited(service=service)

    positions = tuple(stop_positions(network, pattern) for pattern in line.patterns)
    sites, coverage = score_stops(road, positions)
    stops = StopChoice(positions, sites, coverage, road.coverage, coverage >= road.coverage, 0, 0.0)
    return Outcome(
        (road,),
        scenario=Scenario(name, network, settings, service=service, costs=costs),
        plan=Plan(network, (line,), name, costs=costs, pace=pace_of(settings)),
        stops=(stops,),
    )
