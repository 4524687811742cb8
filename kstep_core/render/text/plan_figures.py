"""A plan's figures against today's, as the dashboard shows them."""

from collections.abc import Sequence

from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.speed_fit import SpeedFit
from kstep_core.evaluation.travel_times import Isochrone
from kstep_core.plan import Plan
from kstep_core.render.text.access_words import WORST_TENTH, access_label, figure_cells
from kstep_core.render.text.amounts import money, number, whole_buses
from kstep_core.render.text.bus_words import buses_against
from kstep_core.render.text.plan_words import signed
from kstep_core.render.text.speed_words import speed_sentence
from kstep_core.render.text.words import Figure
from kstep_core.render.text.words.terms import noun_for
from kstep_core.routing.graphs import road_classes
from kstep_core.routing.timing import DEFAULT_SPEEDS, OTHER
from kstep_core.units import distance


def headline(evaluation: Evaluation | None) -> list[Figure]:
    """Return who is served, who is served frequently, what they reach, and the buses that it takes."""
    if evaluation is None:
        return [Figure(label, "–", "no figures yet") for label in ("Served", "Frequent", "Access", "Buses")]
    assumed = evaluation.assumptions
    details = [
        f"{number(evaluation.served)} {noun_for(evaluation.label)} within {distance(assumed.radius)} of a stop",
        f"{number(evaluation.frequent)} near 4 or more departures an hour at {assumed.depart}",
        f"{noun_for(evaluation.to)} that the average person reaches in {assumed.minutes:g} min",
    ]
    values = [f"{evaluation.served_share:.1%}", f"{evaluation.frequent_share:.1%}", number(evaluation.access)]
    changes = ["", "", ""]
    if (change := evaluation.change) is not None:
        share = change.everyone.share
        changes = [
            signed(100 * change.served / evaluation.total, ".1f"),
            signed(100 * change.frequent / evaluation.total, ".1f"),
            signed(change.access) if share is None else signed(share, ".1%"),
        ]
    labels = ("Served", "Frequent", "Access")
    return [*map(Figure, labels, map(_against_today, values, changes), details), _buses(evaluation)]


def _against_today(value: str, change: str) -> str:
    return f"{value} ({change})" if change and not change.startswith("±") else value


def _buses(evaluation: Evaluation) -> Figure:
    plan, today = evaluation.plan, evaluation.today
    buses = whole_buses(evaluation.buses)
    value = f"{buses:,}"
    detail = f"{money(evaluation.cost, plan.costs.currency, short=True)} a year"
    if plan.fleet is not None:
        value += f" of {plan.fleet:,}"
        left = plan.fleet - buses
        detail = f"{abs(left):,} {'left' if left >= 0 else 'too many'}; {detail}"
    if today is not None:
        value = _against_today(value, signed(buses - whole_buses(today.buses)))
        detail += f". Today: {whole_buses(today.buses):,} and {money(today.cost, plan.costs.currency, short=True)}"
    return Figure("Buses", value, detail)


def comparison_finding(evaluation: Evaluation) -> str:
    """Return how a plan differs from the one that its evaluation holds as `today`."""
    first = evaluation.today
    assert first is not None
    to = noun_for(evaluation.to)
    return (
        f"With {evaluation.plan.name}, the average person reaches {number(evaluation.access)} {to} in "
        f"{evaluation.assumptions.minutes:g} minutes, against {number(first.access)} "
        f"with {first.plan.name}. {buses_against(whole_buses(evaluation.buses), whole_buses(first.buses))}"
    )


def comparison_table(evaluations: Sequence[Evaluation]) -> list[list[str]]:
    """Return a row for each plan, under a row of headings. Each but the first has the first as its `today`."""
    headings = ["Served", "Frequent", access_label(evaluations[0]), WORST_TENTH, "Buses", "Cost a year"]
    table = [["Scenario", *headings, "Reach more", "Reach less"]]
    for each in evaluations:
        changes = ["–", "–"] if each.change is None else [number(each.change.gainers), number(each.change.losers)]
        table.append([each.plan.name, *figure_cells(each), *changes])
    return table


def reach_sentence(reach: Isochrone, today: Isochrone | None) -> str:
    """Return what is reached from one point, or nothing if that was not counted."""
    if reach.opportunities is None:
        return ""
    assumed = reach.assumptions
    found = f"From here, {number(reach.opportunities)} {noun_for(str(assumed.to))} are within {assumed.minutes:g} min"
    if today is not None and today.opportunities is not None:
        found += f", against {number(today.opportunities)} today"
    return f"{found}."


def reach_finding(reach: Isochrone, today: Isochrone | None) -> str:
    """Return what is reached from the pin, and how to move it."""
    return f"{reach_sentence(reach, today)} Drag the pin, or click the map, to start elsewhere.".strip()


def speeds_note(plan: Plan, fit: SpeedFit | None) -> str:
    """Return where the speeds of planned lines come from, and how far out they are."""
    if fit is None:
        return "Planned lines run at these speeds, stops included. With a feed, they are fitted to its timetable."
    if plan.pace != fit.pace:
        return f"Planned lines run at the default speeds, which are {fit.default_error:.0%} out on a typical line here."
    return speed_sentence(fit)


def speeds_table(plan: Plan) -> list[list[str]]:
    """Return a heading, the speed on each class of road that the network has, and the time of a turn."""
    speeds = DEFAULT_SPEEDS | dict(plan.pace.speeds)
    present = {*road_classes(plan.network), OTHER}
    rows = [[road.replace("_", " "), f"{speed:.0f} km/h"] for road, speed in speeds.items() if road in present]
    return [["Road", "Speed"], *rows, ["each turn", f"{plan.pace.turn_seconds:.0f} s"]]
