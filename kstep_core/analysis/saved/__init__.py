"""The `.kstep` file."""

from kstep_core.analysis.saved.file import (
    ENDING,
    MAX_SCENARIOS,
    VERSION,
    SavedPlan,
    dump_file,
    dump_plans,
    dump_scenarios,
    parse_file,
    parse_plans,
    parse_scenarios,
)
from kstep_core.analysis.saved.scenarios import SavedScenario, open_scenario

__all__ = [
    "ENDING",
    "MAX_SCENARIOS",
    "VERSION",
    "SavedPlan",
    "SavedScenario",
    "dump_file",
    "dump_plans",
    "dump_scenarios",
    "open_scenario",
    "parse_file",
    "parse_plans",
    "parse_scenarios",
]
