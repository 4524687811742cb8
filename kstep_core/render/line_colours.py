"""The colour of each line of a plan."""

from collections import Counter
from dataclasses import replace

from kstep_core.analysis.editing.baseline import as_today, is_altered
from kstep_core.plan import Line, Plan
from kstep_core.render import palette

LINE_COLOURS = (*palette.SERIES[:-1], "#332288", "#999933", "#882255", "#117733")
"""The palette's own, less the grey of today's lines, and then some of Paul Tol's for colour-blind readers."""

ON_DARK = {"#332288": "#8f84e6", "#882255": "#d4669d", "#117733": "#4fc273"}
TODAYS = "#5f7f8c"


def is_quiet(line: Line, today: Plan | None) -> bool:
    """Say whether a line is one of today's, as it is today. Those share one colour, so that changes stand out."""
    return bool(line.feed) and not is_altered(line) and line.colour == (as_today(line, today) or line).colour


def with_colours(plan: Plan) -> Plan:
    """Return a plan in which each planned line has a colour: its own, or else the one that is least used."""
    uses = Counter(line.colour for line in plan.lines if not line.feed)
    lines = []
    for line in plan.lines:
        if line.colour or line.feed:
            lines.append(line)
        else:
            lines.append(replace(line, colour=min(LINE_COLOURS, key=uses.__getitem__)))
            uses[lines[-1].colour] += 1
    return plan if tuple(lines) == plan.lines else plan.edited(lines=lines)
