import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from kstep_core.cleaning.draft import Draft
from kstep_core.cleaning.finish import finish
from kstep_core.errors import InputError, Message, Named, worded
from kstep_core.network import LoadReport, Walkways, fingerprint
from kstep_core.sources import archive
from kstep_core.sources.archive import dump_network, parse_network
from kstep_core.sources.bundled import load_city
from kstep_core.streets import Shapes, Streets, Traffic
from tests.builders import town

FULL = finish(
    Draft(
        ids=["007", "NA", "ü\n\ud800"],
        edges=np.array([[0, 1], [2, 1]]),
        metres=np.array([1.5, 2.5]),
        xy=np.array([[np.pi, -0.0], [1e9, 2], [3, 4]]),
        shapes=Shapes(np.array([0, 2, 5]), np.array([[np.pi, 0], [1e9, 2], [3, 4], [5, 5], [1e9, 2]])),
        street_names=np.array(["<b>", ""], dtype=object),
        road_classes=np.array(["primary", "road"], dtype=object),
        attributes={"z/../people": np.array([1, np.nan, 0.1]), "a": np.zeros(3)},
        walkways=Walkways(4, np.array([[0, 3]], dtype=np.int32), np.array([7])),
        credit="©",
        report=LoadReport("Test", "EPSG:3857", notes=("one", Message("Give ", Named("crs"), ".")), warnings=("two",)),
    ),
    "Full",
)
FULL = replace(
    FULL,
    walk_shapes=Shapes(np.array([0, 3]), np.array([[1.0, 2], [3, 4], [5, 6]])),
    spare_streets=Streets(
        np.array([[1, 1]], dtype=np.int32),
        np.array([9]),
        Shapes(np.array([0, 3]), np.array([[1.0, 2], [0, 0], [1, 2]])),
        np.array(["Loop"], dtype=object),
        np.array([""], dtype=object),
    ),
    traffic=Traffic(
        np.array([True, True, True, False, True, True]),
        np.array([True, False, True]),
        ((0, 1), (4, 4, 5)),
        np.array([20, np.nan, 12.5]),
        np.array([False, False, True]),
    ),
)
SECOND_VERSION = FULL
FULL = replace(
    FULL,
    traffic=FULL.traffic._replace(
        stopping=np.array([True, False, False]), unpaved=np.array([0, 0.25, 1]), service=np.array([False, False, True])
    ),
)
SAMPLES = Path(__file__).parents[1] / "data"
LONE = finish(Draft(["a"], np.empty((0, 2), dtype=np.int32), np.empty(0)), "Lone")


def with_header(**changes):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(dump_network(FULL))) as source, zipfile.ZipFile(packed, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, json.dumps(json.loads(content) | changes) if name == archive.HEADER else content)
    return packed.getvalue()


@pytest.mark.parametrize("network", [FULL, LONE, town(), load_city("helsinki")], ids=lambda network: network.name)
def test_every_field_round_trips(network):
    back = parse_network(dump_network(network))
    assert fingerprint(back) == fingerprint(network)
    assert back.report == network.report
    assert dump_network(back) == dump_network(network)


@pytest.mark.parametrize(
    "changes",
    [
        {"edges": np.array([[0, 1], [1, 3]])},
        {"edges": np.array([[-1, 1], [1, 2]])},
        {"edges": np.array([[1, 2], [0, 1]])},
        {"edges": np.array([[0, 1], [0, 1]])},
        {"edges": np.array([[0, 1], [2, 2]])},
        {"ids": ("a", "a", "b")},
        {"lengths": np.array([1, 0])},
        {"lengths": np.array([1])},
        {"lengths": np.array([2**62, 2**62])},
        {"xy": np.full((3, 2), np.nan)},
        {"on_globe": True},
        {"shapes": Shapes(np.array([0, 2, 9]), np.zeros((5, 2)))},
        {"shapes": Shapes(np.array([0, 6, 5]), np.zeros((5, 2)))},
        {"attributes": {"people": np.zeros(2)}},
        {"street_names": np.array(["one"], dtype=object)},
        {"walkways": Walkways(2, np.array([[0, 1]]), np.array([1]))},
        {"walkways": Walkways(4, np.array([[0, 4]]), np.array([1]))},
        {"walkways": Walkways(2**31, np.array([[0, 1]]), np.array([1]))},
        {"walk_shapes": Shapes(np.array([0, 1]), np.zeros((1, 2)))},
        {"walk_shapes": Shapes(np.array([0, 2, 4]), np.zeros((4, 2)))},
        *(
            {"spare_streets": FULL.spare_streets._replace(**changes)}
            for changes in (
                {"ends": np.array([[1, 3]])},
                {"lengths": None},
                {"names": None},
                {"lengths": np.array([0])},
            )
        ),
        {"spare_streets": FULL.spare_streets._replace(ends=FULL.edges[:1, ::-1])},
        *(
            {"traffic": FULL.traffic._replace(**changes)}
            for changes in (
                {"allowed": np.ones(4, bool)},
                {"boarding": np.ones(2, bool)},
                {"signals": np.ones(4, bool)},
                {"bans": ((0,),)},
                {"bans": ((0, 6),)},
                {"bans": ((-1, 0),)},
                {"bans": ((0, 0),)},
                {"speeds": np.zeros(3)},
                {"speeds": np.full(3, np.inf)},
            )
        ),
    ],
)
def test_a_broken_invariant_is_refused(changes):
    with pytest.raises(InputError, match="damaged"):
        parse_network(dump_network(replace(FULL, **changes)))


@pytest.mark.parametrize("junk", [-1.5, [[]], {"notes": 1}])
@pytest.mark.parametrize(
    "key",
    ["format", "version", "name", "on_globe", "report", "rows", "attributes", "walk_nodes", "ids", "road_classes"],
)
def test_junk_in_the_header_is_refused(key, junk):
    with pytest.raises(InputError, match="damaged"):
        parse_network(with_header(**{key: junk}))


def test_a_newer_format_asks_for_an_update():
    with pytest.raises(InputError, match="newer kstep"):
        parse_network(with_header(version=archive.VERSION + 1))


def test_an_oversized_archive_is_refused(monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to over"):
        parse_network(dump_network(FULL))


def test_no_changed_byte_gives_another_network():
    data = dump_network(FULL)
    for place in range(len(data)):
        try:
            network = parse_network(data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :])
        except InputError:
            continue
        assert fingerprint(network) == fingerprint(FULL)


def test_a_note_keeps_the_options_that_it_names():
    assert worded(parse_network(dump_network(FULL)).report.notes[1], str.upper) == "Give CRS."
    unknown = parse_network(with_header(report={"notes": [["Give ", {"option": "colour"}]]}))
    assert worded(unknown.report.notes[0], str.upper) == "Give `colour`"


def test_the_fingerprint_covers_every_part_and_no_part_can_be_changed():
    others = [{part: None} for part in ("walk_shapes", "spare_streets", "traffic")]
    optional = ("speeds", "signals", "stopping", "unpaved", "service")
    others += [{"traffic": FULL.traffic._replace(**{part: None})} for part in optional]
    others += [
        {"traffic": FULL.traffic._replace(bans=())},
        {"traffic": FULL.traffic._replace(allowed=np.ones(6, bool))},
    ]
    assert len({fingerprint(replace(FULL, **changes)) for changes in ({}, *others)}) == len(others) + 1
    for array in (FULL.traffic.allowed, FULL.spare_streets.shapes.points, FULL.walk_shapes.starts):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def sample(version):
    return parse_network((SAMPLES / f"version-{version}.network.zip").read_bytes())


def test_the_sample_of_each_version_opens():
    assert fingerprint(sample(3)) == fingerprint(FULL)
    assert fingerprint(sample(2)) == fingerprint(SECOND_VERSION)
    assert fingerprint(sample(1)) == fingerprint(replace(FULL, walk_shapes=None, spare_streets=None, traffic=None))


@pytest.mark.parametrize(
    ("source", "released"),
    [
        (1, "5ae649b6f13763d1c2f07491aa964db1da2df4cb0ce877bf599668ca2d861bdc"),
        (2, "aa406aea39ecf66d1f124d375658036c781feb046a434e7a3f98750962ac81c1"),
        ("la-serena-centre", "5d607322d286ac278f4e5773188638bcbab055f5675118ee4629e43481ee3321"),
        ("coquimbo-la-serena", "094fd683da295fcaa811bc7d50e3bcee289a5dd912b7fe66df77af244cad6506"),
        ("nauru", "ed9e9ab93707380ed5a3a38fa91652ed4ea62549ae62c3c70749d0bf763876ee"),
        ("helsinki", "0fc949b8accadcb22632e32ed7645495d245fa50859e7055adbabbdbb7beb00f"),
    ],
)
def test_released_networks_keep_the_fingerprints_that_work_is_stored_under(source, released):
    network = load_city(source) if isinstance(source, str) else sample(source)
    assert fingerprint(network) == released
    assert fingerprint(parse_network(dump_network(network))) == released


@pytest.mark.parametrize("share", [np.nan, -1, 2])
def test_an_unpaved_share_is_checked(share):
    with pytest.raises(InputError, match="unpaved share"):
        parse_network(dump_network(replace(FULL, traffic=FULL.traffic._replace(unpaved=np.full(3, share)))))
