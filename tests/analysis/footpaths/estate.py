"""An estate whose three closes all but reach the main road, as OpenStreetMap data. Positions are in metres.

y = 400   +-------+-------+-------+     the back road, which joins the main road only at x = -600
                  |       |       |
y = 60            A       B       C     300, 200 and 100 people, at x = 0, 300 and 600
y = 0     +-------s-------s-------s     the main road, with a stop below each close
"""

from xml.sax.saxutils import quoteattr

import kstep_core as ks
from tests.builders import zipped

METRES_PER_DEGREE = 111_195.08
CLOSES = {0: 300, 300: 200, 600: 100}


def place(x, y):
    """Longitude and latitude, near the equator."""
    return round(10 + x / METRES_PER_DEGREE, 7), round(0.5 + y / METRES_PER_DEGREE, 7)


def close_of(path):
    """The x of the close that a path leads to."""
    return min(CLOSES, key=lambda x: abs(place(x, 0)[0] - path.end[0]))


def strip(x, **tags):
    """An area across the whole gap below a close."""
    return [(x - 140, 20), (x + 140, 20), (x + 140, 40), (x - 140, 40), (x - 140, 20)], tags


def line(x, **tags):
    """A line across the whole gap below a close."""
    return [(x - 140, 30), (x + 140, 30)], tags


STREETS = [
    ([(-600, 0), (0, 0), (300, 0), (600, 0), (700, 0)], {"highway": "primary", "name": "Main Road"}),
    ([(-600, 0), (-600, 400), (0, 400), (300, 400), (600, 400), (700, 400)], {"highway": "tertiary"}),
    *(([(x, 400), (x, 60)], {"highway": "residential", "name": f"Close {x}"}) for x in CLOSES),
]


def elements(*more, areas=()):
    """The estate and some more ways, as Overpass sends them. Each area is its tags and the outlines of its ways."""
    nodes, ways, relations = {}, [], []

    def add(points, tags):
        numbers = [nodes.setdefault(point, len(nodes) + 1) for point in points]
        ways.append({"type": "way", "id": len(ways) + 1, "nodes": numbers, "tags": tags})
        return len(ways)

    for points, tags in (*STREETS, *more):
        add(points, tags)
    for tags, outlines in areas:
        members = [{"type": "way", "ref": add(points, {}), "role": "outer"} for points in outlines]
        tags = tags | {"type": "multipolygon"}
        relations.append({"type": "relation", "id": len(relations) + 1, "members": members, "tags": tags})
    placed = [dict(zip(("lon", "lat"), place(*point), strict=True), type="node", id=n) for point, n in nodes.items()]
    return placed + ways + relations


def xml(listed):
    lines = ['<osm version="0.6">']
    for each in listed:
        position = f' lon="{each["lon"]}" lat="{each["lat"]}"' if "lon" in each else ""
        lines.append(f'<{each["type"]} id="{each["id"]}"{position}>')
        lines += [f'<nd ref="{node}"/>' for node in each.get("nodes", ())]
        lines += [f'<member type="way" ref="{member["ref"]}" role="outer"/>' for member in each.get("members", ())]
        lines += [f'<tag k="{key}" v={quoteattr(value)}/>' for key, value in each.get("tags", {}).items()]
        lines.append(f"</{each['type']}>")
    return "\n".join([*lines, "</osm>"])


def write(folder, *more, areas=()):
    """Write estate.osm, people.csv and stops.csv, and return the first."""
    people = [f"{x},{y},{count}" for close, count in CLOSES.items() for x, y in [place(close, 100)]]
    (folder / "people.csv").write_text("\n".join(["lon,lat,population", *people]))
    stops = [f"Stop {close},{x},{y}" for close in CLOSES for x, y in [place(close, 0)]]
    (folder / "stops.csv").write_text("\n".join(["name,lon,lat", *stops]))
    (folder / "estate.osm").write_text(xml(elements(*more, areas=areas)))
    return folder / "estate.osm"


def question(network, folder):
    """The keywords that ask about the estate's people and stops."""
    return {
        "demand": ks.load_demand(network, folder / "people.csv"),
        "existing": ks.load_stops(network, folder / "stops.csv"),
    }


def write_feed(folder):
    """Write a feed with one line along the main road, every ten minutes round noon, and return it."""
    stops = [f"{close},Stop {close},{x},{y}" for close in CLOSES for x, y in [place(close, 0)]]
    calls = [f"t,10:0{order}:00,10:0{order}:00,{close},{order}" for order, close in enumerate(CLOSES)]
    tables = {
        "stops.txt": ["stop_id,stop_name,stop_lon,stop_lat", *stops],
        "routes.txt": ["route_id,route_short_name,route_type", "r,1,3"],
        "trips.txt": ["route_id,service_id,trip_id", "r,s,t"],
        "stop_times.txt": ["trip_id,arrival_time,departure_time,stop_id,stop_sequence", *calls],
        "frequencies.txt": ["trip_id,start_time,end_time,headway_secs", "t,10:00:00,15:00:00,600"],
        "calendar_dates.txt": ["service_id,date,exception_type", "s,20240507,1"],
    }
    (folder / "feed.zip").write_bytes(zipped({name: "\n".join(rows) for name, rows in tables.items()}))
    return folder / "feed.zip"
