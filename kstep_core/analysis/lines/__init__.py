"""Several routes, chosen one after another or as a set."""

from kstep_core.analysis.lines.choosing import best_lines, solve_lines
from kstep_core.analysis.lines.in_turn import Lines, after_line

__all__ = ["Lines", "after_line", "best_lines", "solve_lines"]
