"""A finished design, and what a planner has to be told about it."""

from dataclasses import dataclass

from kstep_core.analysis.design.brief import Brief, leaves_the_network
from kstep_core.analysis.design.kernels.tables import Outlines
from kstep_core.analysis.design.rules import Rules
from kstep_core.errors import KstepError, Message, Named, NoRouteError
from kstep_core.evaluation.figures import Evaluation
from kstep_core.evaluation.fleet import operation_of
from kstep_core.network import Network
from kstep_core.plan import Line, Plan
from kstep_core.run import Run

NOT_MODELLED = (
    "Crowding and trips from beyond the map are not modelled. Today's buses carry both, so a design that does as well "
    "with fewer buses does not show that any can be spared."
)
ROUNDING = 1e-6
"""Of a share of the people, or of a bus."""

_NEARLY_ALL = 0.99


@dataclass(frozen=True, eq=False)
class Design:
    """The best plan that a search found.

    Attributes
    ----------
    evaluation
        The plan and its figures, with today's if there are any lines today.
    lines, replaced
        Its new lines, and those that they take the place of.
    fleet, min_served
        The buses that the new lines could have, and the percentage of the people that was to be served.
    outlines
        The new lines as the search knows them, from which another search may start.
    warnings
        Why it may not be what was wanted.
    notes
        What a planner should know about it, starting with the warnings. Its plan has these too.
    """

    evaluation: Evaluation
    lines: tuple[Line, ...]
    replaced: tuple[Line, ...]
    fleet: int
    min_served: float
    outlines: Outlines
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def plan(self) -> Plan:
        """The lines that stay, and then the new ones."""
        return self.evaluation.plan

    @property
    def buses(self) -> int:
        """The buses that the new lines need."""
        return sum(operation_of(line, self.plan.costs).buses for line in self.lines)

    @property
    def serves_enough(self) -> bool:
        """Whether it serves as many people as it was asked to."""
        return self.evaluation.served_share >= self.min_served / 100 - ROUNDING


def warnings_on(design: Design, run: Run) -> list[str]:
    """Return why a design may not be what was wanted: it serves too few, or access says too little about it."""
    warnings: list[str] = []
    if not design.serves_enough:
        cause = "The fleet is too small, as far as the search can tell,"
        if run.over:
            cause = "The search was cut short, or the fleet is too small,"
        warnings.append(
            Message(
                f"{cause} to serve {design.min_served:.3g}% of the people. The best share that was found with a ",
                f"fleet of {design.fleet:,} is {design.evaluation.served_share:.1%}. Raise ",
                Named("buses"),
                " or lower ",
                Named("min_served"),
                ".",
            )
        )
    evaluation = design.evaluation
    if evaluation.access >= _NEARLY_ALL * evaluation.opportunities:
        warnings.append(
            Message(
                f"People reach nearly everything within {evaluation.assumptions.minutes:g} minutes here, so access ",
                "hardly tells one design from another. Lower ",
                Named("minutes"),
                ", or raise ",
                Named("min_served"),
                ".",
            )
        )
    return warnings


def remarks_on(design: Design, brief: Brief) -> list[str]:
    """Return what a design does beyond the map, and what it leaves out."""
    remarks: list[str] = []
    leaving = sum(line.is_bus and leaves_the_network(line) for line in design.plan.running_lines)
    if leaving and brief.keep is None:
        remarks.append(Message(f"Bus lines kept because they leave the network: {leaving}. See ", Named("keep"), "."))
    if cut := sum(map(leaves_the_network, design.replaced)):
        remarks.append(f"Of the lines replaced, {cut} went beyond the map, and nothing takes their place there.")
    return [*remarks, NOT_MODELLED]


def no_line_error(network: Network, rules: Rules, fleet: int, run: Run) -> KstepError:
    """Return the error for a search that has ended with no line."""
    if run.cancelled:
        return KstepError("Stopped before any network was found.")
    return NoRouteError(
        f"No line was found on {network.name} that takes from {rules.min_minutes:g} to {rules.max_minutes:g} minutes ",
        f"each way, can turn round, and runs at least every {rules.max_headway} minutes with a fleet of {fleet:,}. ",
        "Lower ",
        Named("min_minutes"),
        ", or raise ",
        Named("max_headway"),
        " or ",
        Named("buses"),
        ".",
    )
