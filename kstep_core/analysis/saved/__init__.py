"""The `.kstep` file."""

from kstep_core.analysis.saved.scenarios import ENDING, MAX_SCENARIOS, VERSION, dump_scenarios, parse_scenarios

__all__ = ["ENDING", "MAX_SCENARIOS", "VERSION", "dump_scenarios", "parse_scenarios"]
