"""What a bus line takes to run, and what stops a bus from driving any other route, in words."""

from collections.abc import Sequence

from kstep_core.analysis.operations import obstacles_of, operation_of
from kstep_core.analysis.scenario import SERVICE, Outcome, Scenario
from kstep_core.errors import Message, Named
from kstep_core.render.text.amounts import counted, number
from kstep_core.result import Result, total_length
from kstep_core.solver.directed.timing import DEFAULT_SPEEDS, OTHER, SIGNAL_SECONDS, pace_of
from kstep_core.solver.graphs import road_classes
from kstep_core.units import distance


def each_way(lines: Sequence[Result]) -> tuple[str, str]:
    """Return the length of some bus lines, and their running time, out and back."""
    out, back, minutes, return_minutes = (
        sum(getattr(line, name) for line in lines)
        for name in ("length_m", "return_length_m", "minutes", "return_minutes")
    )
    return f"{distance(out)} out, {distance(back)} back", f"{minutes:,.0f} min out, {return_minutes:,.0f} min back"


def buses(count: int) -> str:
    """Return "1 bus" or "3 buses"."""
    return f"{count:,} bus{'' if count == 1 else 'es'}"


def operation_finding(outcome: Outcome) -> str:
    """Return the buses, hours and cost of a scenario's lines, with the assumptions behind them."""
    scenario = outcome.scenario
    runs = [operation_of(line, scenario) for line in outcome.lines]
    fleet, hours, cost = (sum(getattr(run, name) for run in runs) for name in ("buses", "vehicle_hours", "cost"))
    return (
        f"A bus every {counted(scenario.headway, 'minute')} takes {buses(fleet)}, with {scenario.layover:g}% layover. "
        f"At {counted(scenario.hours, 'hour')} a day on {counted(scenario.days, 'day')}, that is {number(hours)} "
        f"vehicle-hours a year, which cost {number(cost)} at {number(scenario.rate)} an hour."
    )


def assumptions(scenario: Scenario) -> dict[str, str]:
    """Return all that a bus line's times and costs rest on, by name."""
    network, pace = scenario.network, pace_of(scenario.settings)
    present, speeds = {*road_classes(network), OTHER}, DEFAULT_SPEEDS | dict(pace.speeds)
    listed = ", ".join(f"{road} {speed:g}" for road, speed in speeds.items() if road in present)
    if network.traffic and network.traffic.speeds is not None:
        listed += "; the file's own speeds come before any default"
    signals = f", and {SIGNAL_SECONDS} s at signals" if network.traffic and network.traffic.signals is not None else ""
    return {
        "Speeds": f"km/h with stops: {listed}",
        "Each turn": f"{pace.turn_seconds:g} s{signals}",
        **{label: number(getattr(scenario, name)) for name, (label, *_) in SERVICE.items()},
    }


def obstacles_note(lines: Sequence[Result]) -> Message | None:
    """Return how much of some routes a bus could not drive or serve, or None if nothing is known against them."""
    out, back, closed, motorway = map(sum, zip(*map(obstacles_of, lines), strict=True))
    in_metres = lines[0].length_m is not None

    def stretch(amount: float) -> str:
        share = amount / total_length(lines, in_metres)
        return f"{distance(amount) if in_metres else counted(amount, 'block')} ({share:.0%})"

    parts = (
        [f"{stretch(out)} is against one-way streets going out, and {stretch(back)} coming back"] if out or back else []
    )
    parts += [f"{stretch(closed)} is closed to buses"] if closed else []
    parts += [f"{stretch(motorway)} is on motorway"] if motorway else []
    if not parts:
        return None
    whose = "this route" if len(lines) == 1 else "these routes"
    return Message(f"Of {whose}, {'; '.join(parts)}. ", Named("bus"), " plans a line that a bus can drive.")
