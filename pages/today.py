"""Today is a panel of the Plan page, and links to its own address lead there."""

from kstep_app.navigation import go_to, run_dashboard
from kstep_app.state import state


def show() -> None:
    """Leave for the panel."""
    state.plan.panel = "today"
    go_to("plan")


if __name__ == "__main__":
    run_dashboard()
