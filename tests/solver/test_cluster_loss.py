"""A search that loses its cluster keeps its best route, with a true gap, and says why it stopped."""

import json
import random
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np
import psutil
import pytest

import kstep_core as ks
from kstep_core.runtime import cluster
from kstep_core.runtime.control import StoppedError
from kstep_core.sources.generators import grid
from tests.solver.test_hard_cases import random_clauses, write_sat_table

distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
pytestmark = pytest.mark.slow

PRIVATE = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]


class Dask(NamedTuple):
    address: str
    scheduler: subprocess.Popen
    worker: subprocess.Popen


@pytest.fixture
def dask(tmp_path, monkeypatch):
    """A scheduler and a worker, started by Dask's own command."""
    monkeypatch.setattr(cluster, "_last_searches", {})
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *PRIVATE]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", str(port))
        worker = start("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path)
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=120)
        yield Dask(address, scheduler, worker)


@pytest.mark.parametrize(
    ("victim", "blow", "reason"),
    [
        ("scheduler", "kill", "was lost"),
        ("scheduler", "suspend", "was lost"),
        ("worker", "kill", "Every worker has left"),
    ],
)
def test_the_best_route_outlives_the_cluster(dask, monkeypatch, caplog, victim, blow, reason):
    network, seen = grid(30, 30), []

    def strike(step):
        if step.best is not None and not seen:
            seen.append(step.best)
            monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
            getattr(psutil.Process(getattr(dask, victim).pid), blow)()

    result = ks.solve(network, 9, scheduler=dask.address, progress=strike)
    assert not result.optimal
    assert seen[0].coverage <= result.coverage <= ks.solve(network, 9).coverage <= result.upper_bound
    (warning,) = [record.getMessage() for record in caplog.records if record.name == "kstep"]
    assert reason in warning


def test_a_sweep_keeps_what_it_had_proven(dask, monkeypatch, caplog):
    city = ks.load("nauru")

    def strike(step):
        if step.stage.startswith("Route 2"):
            monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)
            dask.scheduler.kill()

    results = ks.sweep(city, [1, 2, 3], scheduler=dask.address, progress=strike)
    assert [result.optimal for result in results] == [True, False, False]
    for result, exact in zip(results, ks.sweep(city, [1, 2, 3]), strict=True):
        assert result.coverage <= exact.coverage <= result.upper_bound
    assert "No Dask scheduler answers" in caplog.text

    monkeypatch.setattr(cluster, "_SERIES_SECONDS", 0)
    with pytest.raises(ks.InputError, match="No Dask scheduler answers"):
        ks.solve(city, scheduler=dask.address)


def test_the_command_prints_the_route_and_the_reason_without_a_traceback(dask, tmp_path):
    path = write_sat_table(tmp_path / "formula.csv", 70, random_clauses(random.Random(0), 70, 600))
    command = [sys.executable, "-m", "kstep_core", "solve", path, "-k", "1", "--route-by", "length"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--json", "--scheduler", dask.address], **pipes) as process:
        assert any("best so far" in line for line in process.stderr)
        dask.scheduler.kill()
        printed, said = process.communicate()
    result = json.loads(printed)
    assert (process.returncode, result["optimal"]) == (0, False)
    assert 0 < result["coverage"] < result["upper_bound"]
    assert "was lost" in said
    assert "Traceback" not in said, said


def test_any_kind_of_worker_runs_on_a_cluster_that_only_this_machine_reaches(dask):
    for process in (dask.scheduler, dask.worker):
        connections = psutil.Process(process.pid).net_connections()
        assert {each.laddr.ip for each in connections if each.status == "LISTEN"} == {"127.0.0.1"}

    class Pair(NamedTuple):
        left: object
        right: object

    class Adder:
        def __init__(self, engine, stop):
            self.engine, self.stop = engine, stop

        def __call__(self, batch):
            if batch.left is None:
                raise FileNotFoundError("the batch's own fault")
            while batch.right == "endless" and not self.stop[0]:
                time.sleep(0.01)
            batch.left.left[:] += self.engine.left
            return batch.left.left.tolist()

    stop = np.zeros(1, np.int64)
    with cluster.cluster_runners(dask.address, Adder) as (new_runner, _):
        tens, hundreds = (new_runner(Pair(np.full(2, amount), 0), stop) for amount in (10, 100))
        batch = Pair(Pair(np.arange(2), (1, 2)), "")
        assert (tens(batch), hundreds(batch)) == ([10, 11], [100, 101])
        with pytest.raises(FileNotFoundError, match="own fault"):
            tens(Pair(None, ""))
        stop[0] = 1
        with pytest.raises(StoppedError):
            tens(batch._replace(right="endless"))
    with distributed.Client(dask.address, set_as_default=False) as client:
        assert client.submit(abs, -1).result(timeout=60) == 1  # The worker's only thread is free again.
