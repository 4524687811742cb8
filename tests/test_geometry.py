import numpy as np
import pytest
from pyproj import Geod

from kstep_core.errors import InputError
from kstep_core.geometry import from_plane, nearest_nodes, to_plane, walkable_nodes
from kstep_core.network import Walkways
from tests.builders import at, town


def test_nearest_is_by_metres_not_degrees():
    network = town(2, xy=np.array([[0.0015, 60], [0, 60.001], [1, 61], [2, 61]]))
    nodes, distances = nearest_nodes(network, (0, 60))
    assert nodes.tolist() == [0]
    assert distances[0] == pytest.approx(Geod(ellps="WGS84").inv(0, 60, 0.0015, 60)[2], rel=0.005)
    assert nearest_nodes(network, (0, 60), among=np.array([False, True, True, True]))[0].tolist() == [1]


def test_the_plane_is_in_metres_across_the_antimeridian():
    network = town(2, xy=np.array([[179.999, 0], [-179.999, 0], [179.999, 0.002], [-179.999, 0.002]]))
    plane = to_plane(network, network.xy)
    assert plane[3] - plane[0] == pytest.approx([222.4, 222.4], abs=0.1)
    assert from_plane(network, plane) == pytest.approx(network.xy, abs=1e-9)


def test_a_flat_network_is_its_own_plane():
    network = town(2, xy=np.array([[0.0, 0], [100, 0], [0, 100], [100, 100]]), on_globe=False)
    assert to_plane(network, [[3, 4]]).tolist() == from_plane(network, [[3, 4]]).tolist() == [[3, 4]]
    assert [part.tolist() for part in nearest_nodes(network, [[103, 4]])] == [[1], [5]]


def test_positions_need_coordinates():
    with pytest.raises(InputError, match="no coordinates"):
        nearest_nodes(town(xy=None, on_globe=False), at(0, 0))


def test_nobody_walks_from_a_cut_off_fragment():
    edges = np.array([(0, 1), *((n, n + 1) for n in range(3, 24))], dtype=np.int32)
    network = town(walkways=Walkways(25, edges, np.ones(len(edges), dtype=np.int64)))
    assert np.flatnonzero(~walkable_nodes(network)).tolist() == [0, 1, 2]
