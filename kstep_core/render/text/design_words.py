"""A designed network in words: what it gains, who loses, and how far to trust it."""

from kstep_core.analysis.design.choices import SLOWER, Curves
from kstep_core.analysis.design.found import Design
from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.fleet import operation_of
from kstep_core.plan import Headway, Line, course_metres
from kstep_core.render.text.access_words import access_label
from kstep_core.render.text.amounts import counted, number
from kstep_core.render.text.bus_words import buses
from kstep_core.render.text.words.terms import noun_for
from kstep_core.units import distance


def headline(design: Design) -> str:
    """Return what was found, and that it is not proven."""
    sentence = f"Best found, not proven: {counted(len(design.lines), 'new line')} with {buses(design.buses)}"
    if design.buses < design.fleet:
        sentence += f" of the {design.fleet:,} allowed"
    if not design.lines:
        sentence = "Best found, not proven: no new line, since none that was tried adds to access"
    if design.replaced:
        sentence += f", in place of {counted(len(design.replaced), 'line')}"
    if staying := len(design.plan.running_lines) - len(design.lines):
        sentence += f", beside {number(staying)} that {'stays' if staying == 1 else 'stay'}"
    return f"{sentence}."


def gain_and_loss(evaluation: Evaluation) -> list[str]:
    """Return the change in access from today and who loses, or nothing when there are no lines today."""
    change = evaluation.change
    if change is None:
        return []
    people = noun_for(evaluation.label)
    to = noun_for(evaluation.to)
    everyone = change.everyone
    sentences = [f"On average, {people} reach {_against(everyone.after, everyone.before, to)} today."]
    if everyone.losers:
        sentences.append(
            f"{number(everyone.losers)} of them ({everyone.losers / everyone.total:.0%}) lose, by "
            f"{number(everyone.mean_loss)} {to} on average."
        )
    else:
        sentences.append("Nobody reaches fewer.")
    return [*sentences, *lost_stops(evaluation)]


def lost_stops(evaluation: Evaluation) -> list[str]:
    """Return a sentence on the people who have a stop near them today and none in a plan, if there are any."""
    if evaluation.today is None:
        return []
    points = evaluation.points
    lost = points.people[evaluation.today.points.served & ~points.served].sum()
    gained = points.people[~evaluation.today.points.served & points.served].sum()
    if not lost:
        return []
    within = distance(evaluation.assumptions.radius)
    people = noun_for(evaluation.label)
    return [f"{number(lost)} {people} no longer have a stop within {within}, and {number(gained)} gain one."]


def slower_finding(design: Design, slower: Evaluation) -> str:
    """Return what is left of a design's access, or of its gain, when its buses are slower than assumed."""
    to = noun_for(slower.to)
    supposing = f"If the new lines take {SLOWER:.0%} longer than assumed, and so come less often,"
    if slower.today is None:
        return f"{supposing} people reach {_against(slower.access, design.evaluation.access, to)} shown."
    verdict = ""
    if design.evaluation.access > slower.today.access:
        verdict = " The gain survives." if slower.access > slower.today.access else " The gain does not survive."
    return f"{supposing} people reach {_against(slower.access, slower.today.access, to)} today.{verdict}"


def line_table(design: Design) -> list[list[str]]:
    """Return a heading, and a row for each new line."""
    rows = [["Line", "Every", "Buses", "Out", "Back", "Ends"]]
    for line in design.lines:
        assert isinstance(line.service, Headway)
        every = f"{line.service.minutes:g} min"
        names = line.patterns[0].calls.names
        needed = operation_of(line, design.plan.costs).buses
        rows.append([line.name, every, str(needed), *_ways(design, line), f"{names[0]} to {names[-1]}"])
    return rows


def curve_tables(curves: Curves) -> list[list[list[str]]]:
    """Return a table of the designs on each curve."""
    tables = []
    for title, designs in (("The same fleet", curves.by_served), ("Other fleets", curves.by_fleet)):
        rows = [[title, "Served", "Frequent", access_label(designs[0].evaluation)]]
        for design in designs:
            found = design.evaluation
            shares = [f"{share:.1%}" for share in (found.served_share, found.frequent_share)]
            rows.append([buses(design.fleet), *shares, number(found.access)])
        tables.append(rows)
    return tables


def _ways(design: Design, line: Line) -> list[str]:
    courses = [pattern.course for pattern in line.patterns if pattern.course is not None]
    return [f"{distance(course_metres(design.plan.network, each) or 0)}, {each.minutes:.0f} min" for each in courses]


def _against(amount: float, other: float, noun: str) -> str:
    """Return the start of a comparison, such as "12% more jobs than"."""
    if amount == other:
        return f"as many {noun} as"
    size = f"{abs(amount / other - 1):.1%}" if other else number(amount)
    if size == "0.0%":
        return f"about as many {noun} as"
    return f"{size} {'more' if amount > other else 'fewer'} {noun} than"
