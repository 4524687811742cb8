"""A made-up town whose names would do harm if they were read as markup or as formulas."""

import json

AWKWARD = "=<script>alert(1)</script>{{7*7}}`x`**y**"


def write_town(path):
    """Write a grid of 7 by 7 junctions near 10° E, 50° N as GeoJSON lines, and return its path."""
    features = [
        {
            "type": "Feature",
            "properties": {
                "from": f"{AWKWARD}{x}{y}",
                "to": f"{AWKWARD}{x + east}{y + north}",
                "name": f"{AWKWARD} {y if east else x}",
            },
            "geometry": {
                "type": "LineString",
                "coordinates": [[10 + x / 1000, 50 + y / 1000], [10 + (x + east) / 1000, 50 + (y + north) / 1000]],
            },
        }
        for x in range(7)
        for y in range(7)
        for east, north in ((1, 0), (0, 1))
        if x + east < 7 and y + north < 7
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path
