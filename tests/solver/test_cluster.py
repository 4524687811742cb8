"""Real worker processes on 127.0.0.1 give the route that local threads give, even when one of them is killed."""

import logging
import os
import random
import signal
import socket
import threading

import pytest

import kstep_core as ks
from kstep_core.runtime import cluster
from kstep_core.sources.generators import grid
from tests.bus_oracle import key_of
from tests.solver.bus import test_enumeration as lines
from tests.solver.test_enumeration import random_cases, solve_and_score
from tests.solver.test_hard_cases import random_clauses, sat_network

distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")


@pytest.fixture
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None, "silence_logs": logging.CRITICAL}
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(host="127.0.0.1", scheduler_kwargs=quiet, **options) as local,
        local.get_client() as client,
    ):
        yield client


def tasks_run(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def test_solves_and_sweeps_on_a_cluster(client):
    address, city = client.scheduler.address, ks.load("la-serena")
    for case in random_cases("cluster", 12):
        assert solve_and_score(*case, scheduler=address).path == solve_and_score(*case).path
    assert [result.path for result in ks.sweep(city, [2, 7], scheduler=address)] == [
        r.path for r in ks.sweep(city, [2, 7])
    ]
    assert all(count > 5 for count in tasks_run(client).values())

    endless = sat_network(70, random_clauses(random.Random(0), 70, 600), 1)
    assert not ks.solve(endless, 1, route_by="length", scheduler=address, time_limit=1).optimal
    assert client.gather(client.map(abs, [-1, -2], workers=list(tasks_run(client)))) == [1, 2]


def test_bus_lines_detours_and_sets_on_a_cluster(client):
    address, city = client.scheduler.address, ks.load("helsinki")
    for case in lines.random_cases("cluster", 10, bus=True):
        there = lines.solve_and_score(*case, scheduler=address)
        assert (key_of(there), there.optimal) == (key_of(lines.solve_and_score(*case)), True)
    assert sum(tasks_run(client).values()) > 10
    for options in ({"bus": True, "detour": 20}, {"bus": True, "serve": city.ids[:1]}, {"detour": 20}):
        assert key_of(ks.solve(city, 2, scheduler=address, **options)) == key_of(ks.solve(city, 2, **options))
    there, here = (ks.solve_lines(city, 2, k=2, bus=True, together=True, scheduler=where) for where in (address, None))
    assert (list(map(key_of, there)), there.upper_bound) == (list(map(key_of, here)), here.upper_bound)


def test_a_worker_killed_in_the_middle(client):
    network, killed = grid(30, 30), threading.Event()
    address, victim = next(iter(client.run(os.getpid).items()))

    def kill_once(step):
        if step.stage.startswith("Proving") and not killed.is_set():
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
            killed.set()

    result = ks.solve(network, 9, scheduler=client.scheduler.address, progress=kill_once)
    assert killed.is_set()
    assert address not in client.nthreads()
    assert (result.path, result.optimal) == (ks.solve(network, 9).path, True)


def test_no_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(ks.InputError, match="No Dask scheduler answers"):
            ks.solve(grid(3, 3), scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
