import pytest

from kstep_core.cleaning.traffic.tags import bus_directions, bus_restriction, stops_buses


def tags(text):
    return dict(pair.split("=") for pair in text.split())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "><"),
        ("oneway=yes", ">"),
        ("oneway=-1", "<"),
        ("oneway=reversible", ""),
        ("junction=roundabout", ">"),
        ("junction=circular oneway=no", "><"),
        ("highway=motorway", ">"),
        ("oneway=yes oneway:psv=no", "><"),
        ("oneway:bus=yes", ">"),
        ("oneway=yes busway:left=opposite_lane", "><"),
        ("oneway=yes lanes:psv:backward=1", "><"),
        ("oneway=yes lanes:psv:backward=0", ">"),
        ("oneway=-1 lanes:bus:forward=1", "><"),
        ("oneway=yes oneway:bicycle=no", ">"),
        ("access=no", ""),
        ("access=destination", "><"),
        ("access=no psv=yes", "><"),
        ("psv=yes bus=no", ""),
        ("motor_vehicle=no bus=designated", "><"),
        ("vehicle=no motor_vehicle=yes", "><"),
        ("motor_vehicle=delivery;psv", "><"),
        ("motorcar=no", "><"),
        ("motor_vehicle:forward=no", "<"),
        ("highway=busway access=no", "><"),
        ("highway=pedestrian access=yes", ""),
        ("highway=pedestrian bus=yes", "><"),
    ],
)
def test_the_most_specific_tag_decides(text, expected):
    assert bus_directions({"highway": "primary"} | tags(text)) == (">" in expected, "<" in expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("restriction=no_left_turn", "no"),
        ("restriction:bus=only_straight_on restriction=no_u_turn", "only"),
        ("restriction=no_left_turn except=bicycle;psv", None),
        ("restriction=no_left_turn except=bicycle", "no"),
        ("restriction:hgv=no_left_turn", None),
        ("type=restriction:hgv restriction=no_left_turn", None),
        ("restriction=no_right_turn_on_red", None),
    ],
)
def test_which_restrictions_bind_a_bus(text, expected):
    assert bus_restriction({"type": "restriction"} | tags(text)) == expected


def test_which_barriers_stop_a_bus():
    stopping = ["barrier=bollard", "barrier=gate access=private"]
    passing = [
        "barrier=bollard psv=yes",
        "barrier=gate",
        "barrier=bus_trap access=no",
        "barrier=toll_booth",
    ]
    assert [text for text in stopping + passing if stops_buses(tags(text))] == stopping
