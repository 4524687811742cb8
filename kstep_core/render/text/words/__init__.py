"""Results in a planner's words. Everything here is plain text, which pages and reports escape."""

from kstep_core.render.text.amounts import counted, number
from kstep_core.render.text.words.figures import Figure, headline, walk
from kstep_core.render.text.words.listings import described_settings, itinerary
from kstep_core.render.text.words.proofs import claim, gap, kind_of, limits, proof, set_proof
from kstep_core.render.text.words.sentences import (
    NOT_JOINTLY_PROVEN,
    Finding,
    Topic,
    balance_notes,
    comparison_finding,
    contest_finding,
    demand_account,
    findings,
    others_finding,
    street_findings,
)
from kstep_core.render.text.words.terms import (
    base_of,
    course_lengths,
    demand_noun,
    length_change,
    path_ratio,
    route_length,
    walk_words,
)
from kstep_core.units import distance

__all__ = [
    "NOT_JOINTLY_PROVEN",
    "Figure",
    "Finding",
    "Topic",
    "balance_notes",
    "base_of",
    "claim",
    "comparison_finding",
    "contest_finding",
    "counted",
    "course_lengths",
    "demand_account",
    "demand_noun",
    "described_settings",
    "distance",
    "findings",
    "gap",
    "headline",
    "itinerary",
    "kind_of",
    "length_change",
    "limits",
    "number",
    "others_finding",
    "path_ratio",
    "proof",
    "route_length",
    "set_proof",
    "street_findings",
    "walk",
    "walk_words",
]
