"""Where the running times of planned lines come from, in words."""

from kstep_core.evaluation.speed_fit import FEWEST_LINES, SpeedFit


def speed_sentence(fit: SpeedFit | None) -> str:
    """Return what `fit_speeds` made of today's timetable, and how far its speeds can be trusted."""
    if fit is None:
        return (
            f"Speeds were not fitted to the timetable, because fewer than {FEWEST_LINES} of today's bus lines run on "
            "these streets in the hour analysed."
        )
    return (
        f"Planned lines run at speeds fitted to the timetables of {fit.lines:,} of today's bus lines in the hour "
        f"analysed. On lines left out of the fit, the typical error in running time is {fit.error:.0%}, against "
        f"{fit.default_error:.0%} at the default speeds."
    )
