"""Designs on real streets, and on a real cluster."""

import pandas as pd
import pytest

import kstep_core as ks
from tests.analysis.design.test_design import designed, summary
from tests.analysis.test_legal_on_the_ground import Ground


def test_las_palmas_is_redesigned_legally_within_todays_fleet(reference):
    folder = reference / "las_palmas"
    network = ks.load(folder / "streets.osm.pbf", network_type="bus")
    today = ks.load_plan(network, folder / "gtfs.zip", "2023-03-07")
    centres = ks.load_demand(network, pd.read_csv(folder / "cells.csv").drop(columns="id"))
    asked = {"demand": centres, "to": "places", "depart": "10:00"}
    plan = ks.design(network, "today", existing=today, keep="none", effort=0.1, **asked)
    found = ks.evaluate(plan, today=today, **asked)
    assert found.today.buses - 3 < found.buses <= found.today.buses
    assert found.served >= found.today.served
    assert found.access > 1.15 * found.today.access
    assert plan.pace.speeds  # They are fitted to today's timetable.
    courses = [pattern.course for line in plan.lines for pattern in line.patterns]
    assert list(Ground(folder / "streets.osm.pbf").faults_along(network, courses)) == []
    stops = [node for line in plan.lines for pattern in line.patterns for node in pattern.calls.nodes]
    assert network.traffic.stopping[stops].all()


@pytest.mark.slow
def test_a_cluster_gives_the_plan_that_threads_do():
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    here = summary(designed())
    with distributed.LocalCluster(host="127.0.0.1", n_workers=1, threads_per_worker=2, **quiet) as cluster:
        assert summary(designed(scheduler=cluster.scheduler_address)) == here
        assert cluster.scheduler.n_tasks > 30
