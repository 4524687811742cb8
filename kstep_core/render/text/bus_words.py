"""What a bus line takes to run, and what stops a bus from driving any other route, in words."""

from collections.abc import Sequence

from kstep_core.analysis.outcome import Outcome
from kstep_core.analysis.scenario import Scenario, running_values
from kstep_core.errors import Message, Named
from kstep_core.evaluation.drivability import has_round_trip, obstacles_of
from kstep_core.evaluation.fleet import turning_minutes
from kstep_core.plan import SERVICE
from kstep_core.render.text.amounts import counted, money, number
from kstep_core.result import Result, settings_of, total_length
from kstep_core.routing.graphs import road_classes
from kstep_core.routing.timing import DEFAULT_SPEEDS, OTHER, SIGNAL_SECONDS, pace_of
from kstep_core.settings import Trait
from kstep_core.units import distance


def each_way(route: Result) -> str:
    """Return the length of a bus line out and back."""
    return f"{distance(route.length_m or 0)} out, {distance(route.return_length_m or 0)} back"


def minutes_each_way(routes: Sequence[Result]) -> str:
    """Return the running time of a bus line out and back, or the range of those of several."""
    if len(routes) == 1:
        return f"{routes[0].minutes:,.0f} min out, {routes[0].return_minutes:,.0f} min back"
    times = [round(minutes or 0) for route in routes for minutes in (route.minutes, route.return_minutes)]
    span = f"{min(times):,}" if min(times) == max(times) else f"{min(times):,} to {max(times):,}"
    return f"{span} min each way"


def buses(count: int) -> str:
    """Return "1 bus" or "3 buses"."""
    return f"{count:,} bus{'' if count == 1 else 'es'}"


def buses_against(count: int, other: int) -> str:
    """Return a sentence on the buses that one scenario takes, beside those of another."""
    if count == other:
        return f"Each takes {buses(count)}."
    return f"It takes {buses(count)}, against {other:,}."


def operation_finding(outcome: Outcome) -> str:
    """Return the buses, hours and cost of a scenario's lines, with the assumptions behind them."""
    if not any(route.hops for route in outcome.routes):
        return lone_junction_note(outcome.best)
    service, costs, operation = outcome.scenario.service, outcome.plan.costs, outcome.operation
    where = " on each line" if len(outcome.routes) > 1 else ""
    turning = round(sum(map(turning_minutes, outcome.plan.lines)))
    allowances = f"{costs.layover:g}% layover"
    if turning:
        allowances += f" and {turning:,} min for turning round"
    return (
        f"A bus every {counted(service.minutes, 'minute')}{where} takes {buses(operation.buses)}, with {allowances}. "
        f"At {counted(service.hours, 'hour')} a day on {counted(costs.days, 'day')}, that is "
        f"{number(operation.vehicle_hours)} vehicle-hours a year, which cost {money(operation.cost, costs.currency)} "
        f"at {money(costs.rate, costs.currency)} an hour."
    )


def yearly_cost(outcome: Outcome) -> str:
    """Return "$2.92 million a year"."""
    return f"{money(outcome.operation.cost, outcome.plan.costs.currency, short=True)} a year"


def assumptions(scenario: Scenario) -> dict[str, str]:
    """Return all that a bus line's times and costs rest on, by name."""
    network, pace = scenario.network, pace_of(scenario.settings)
    present, speeds = {*road_classes(network), OTHER}, DEFAULT_SPEEDS | dict(pace.speeds)
    listed = ", ".join(f"{road} {speed:g}" for road, speed in speeds.items() if road in present)
    if network.traffic and network.traffic.speeds is not None:
        listed += "; the file's own speeds come before any default"
    signals = f", and {SIGNAL_SECONDS} s at signals" if network.traffic and network.traffic.signals is not None else ""
    running = running_values(scenario.service, scenario.costs)
    return {
        "Speeds": f"km/h with stops: {listed}",
        "Each turn": f"{pace.turn_seconds:g} s{signals}",
        **{label: number(running[name]) for name, (label, *_) in SERVICE.items()},
        SERVICE["rate"][0]: money(scenario.costs.rate, scenario.costs.currency),
    }


def lone_junction_note(line: Result) -> str:
    """Return why a bus line is a single junction, as far as that is known."""
    settings, lone = settings_of(line), "This line is a single junction, so no bus would run."
    if settings.source is not None and settings.source == settings.target:
        return f"{lone} Both its ends are pinned there."
    if not has_round_trip(line.network, settings):
        streets = "streets" if settings.roads is None else "roads of the chosen classes"
        where = "any junction" if settings.source is None and settings.target is None else "the pin"
        return f"{lone} The {streets} that a bus may drive give no way out and back from {where}."
    if not line.optimal:
        return f"{lone} No longer line was found that covers more."
    remedies = ["ease the limits"] * bool(settings.in_force(Trait.RESTRICTS))
    remedies += ["count the line's own junctions too"] * (not settings.closed)
    return f"{lone} No longer line covers more: {', or '.join([*remedies, 'shorten the walk'])}."


def obstacles_note(lines: Sequence[Result], *, names_option: bool = False) -> Message | None:
    """Return how much of some routes a bus could not drive or serve, or None if nothing is known against them.

    A report has no options to point to, so the one for a bus line is named only where that is asked for.
    """
    if not (lines := [line for line in lines if not settings_of(line).bus]):
        return None
    out, back, closed, motorway = map(sum, zip(*map(obstacles_of, lines), strict=True))
    in_metres = lines[0].length_m is not None

    def stretch(amount: float) -> str:
        percent = 100 * amount / total_length(lines, in_metres)
        share = "under 1%" if percent < 1 else f"{percent:.0f}%"
        return f"{distance(amount) if in_metres else counted(amount, 'block')} ({share})"

    parts = []
    if out or back:
        both = f"going out, and {stretch(back)} coming back" if back else "going out"
        parts.append(f"{stretch(out or back)} is against one-way streets {both if out else 'coming back'}")
    parts += [f"{stretch(closed)} is closed to buses"] if closed else []
    parts += [f"{stretch(motorway)} is on motorway, where nobody can board"] if motorway else []
    if not parts:
        return None
    facts = f"Of {'this route' if len(lines) == 1 else 'these routes'}, {'; '.join(parts)}. "
    if names_option:
        return Message(facts, Named("bus"), " plans a line that a bus can drive.")
    return Message(facts, "Planning a bus line takes this into account.")
