import os
import socket
import subprocess
import sys
from pathlib import Path

import psutil


def test_streamlit_run_listens_on_localhost_alone_and_collects_nothing(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [
        sys.executable,
        "-u",
        "-m",
        "streamlit",
        "run",
        Path(__file__).parents[2] / "app.py",
        f"--server.port={port}",
    ]
    first_run = os.environ | {"HOME": str(tmp_path), "USERPROFILE": str(tmp_path)}
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(
        [*command, "--server.headless=true"], cwd=tmp_path, env=first_run, text=True, **pipes
    ) as server:
        try:
            greeting = []
            for line in server.stdout:
                greeting.append(line)
                if "URL" in line:
                    break
            listening = {
                each.laddr.ip for each in psutil.Process(server.pid).net_connections() if each.status == "LISTEN"
            }
        finally:
            server.kill()
    assert listening
    assert listening <= {"127.0.0.1", "::1"}
    assert "usage statistics" not in "".join(greeting)
