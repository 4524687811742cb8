"""Access in two real cities, against the figures of two other routers."""

import pandas as pd
import pytest

import kstep_core as ks

AS_R5 = {"depart": "14:00", "window": 30, "walk_speed": 3.6, "max_walk": 30, "max_transfer": 17}
PORTO_ALEGRE = [
    (AS_R5, 67_725),
    (AS_R5, 67_321),
    ({"depart": "13:00"}, 95_175),
    ({"depart": "13:00", "minutes": 45}, 230_038),
]


def at_centres(network, path):
    return ks.load_demand(network, pd.read_csv(path).drop(columns="id"))


@pytest.fixture(scope="module")
def today(reference, porto_alegre):
    folder = reference / "porto_alegre"
    plan = ks.load_plan(porto_alegre, [folder / "poa_eptc.zip", folder / "poa_trensurb.zip"], "2019-05-13")
    return plan, at_centres(porto_alegre, folder / "poa_hexgrid.csv")


@pytest.mark.parametrize(("assumptions", "expected"), PORTO_ALEGRE)
def test_porto_alegre(today, assumptions, expected):
    plan, demand = today
    assert ks.evaluate(plan, demand=demand, **assumptions).access == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("expected", [21_343, 21_579])
def test_porto_alegre_on_foot(today, expected):
    plan, demand = today
    assert ks.evaluate(plan.edited(lines=()), demand=demand, **AS_R5).access == pytest.approx(expected, rel=0.02)


def test_porto_alegre_s_service(today):
    plan, demand = today
    found = ks.evaluate(plan, demand=demand, depart="13:00")
    assert (found.served_share, found.frequent_share, found.buses) == pytest.approx((0.845, 0.754, 461), rel=0.02)


def test_las_palmas(reference):
    folder = reference / "las_palmas"
    network = ks.load(folder / "streets.osm.pbf")
    plan = ks.load_plan(network, folder / "gtfs.zip", "2023-03-07")
    demand = at_centres(network, folder / "cells.csv")
    found, longer = (ks.evaluate(plan, demand=demand, to="places", depart="10:00", minutes=each) for each in (30, 45))
    assert (found.access, longer.access) == pytest.approx((2028, 3115), rel=0.02)
    assert (found.served_share, found.buses) == pytest.approx((0.81, 154), rel=0.02)
