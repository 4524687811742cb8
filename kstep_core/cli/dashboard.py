"""Start the dashboard, from a checkout or from an installed wheel."""

import argparse
from pathlib import Path


def start_dashboard(options: argparse.Namespace) -> int:
    """Serve the dashboard until it is interrupted. Its defaults are in `.streamlit/config.toml`, beside `app.py`."""
    from streamlit.web.cli import main as streamlit

    root = Path(__file__).resolve().parents[2]
    installed = root / "kstep_app" / "site" / "app.py"
    flags = {"address": options.host, "port": options.port, "headless": "true" if options.no_browser else None}
    given = [f"--server.{name}={value}" for name, value in flags.items() if value is not None]
    streamlit(["run", str(installed if installed.exists() else root / "app.py"), *given], prog_name="streamlit")
    return 0
