"""A small feed for the town, which can be checked by eye."""

from tests.builders import cell

PLACES = {"#W": (0, 0), "M": (2, 0), "E": (4, 0), "NE": (4, 4), "N": (2, 4), "NW": (0, 4), "Old": (2, 2)}
PLACES |= {"Airport": (40, 4), "Village": (80, 4)}
# Each trip is its route, service, direction, shape, hour and stops.
TRIPS = {
    **{f"out{hour}": ("1", "work", 0, "bent", hour, "#W M E") for hour in (6, 7, 8, 25)},
    "short": ("1", "work", 0, "", 9, "#W M"),
    "back": ("1", "work", 1, "", 9, "E M #W"),
    "ring": ("2", "work", 0, "", 6, "E NE N E"),
    "flight": ("3", "sunday", 0, "", 6, "NW N Airport"),
    "rural": ("4", "work", 0, "", 6, "Airport Village"),
}
BENT = [(0, 0), (2, 1), (4, 0)]


def lines(*rows):
    return "\n".join(rows) + "\n"


def feed(**changes):
    """The feed's files. Each keyword replaces one, or with None leaves it out."""
    calls = [
        f"{trip},{hour}:{10 * n:02}:00,{stop},{5 * n + 1}"
        for trip, (*_, hour, stops) in TRIPS.items()
        for n, stop in enumerate(stops.split())
    ]
    files = {
        "stops": lines("stop_id,stop_name,stop_lon,stop_lat", *(f"{s},{s},{cell(*at)}" for s, at in PLACES.items())),
        "routes": lines(
            "route_id,route_short_name,route_long_name,route_type,route_color",
            '1,A,"Café, by\nthe river",3,FF0000',
            "2,,Ring,900,<b>",
            "3,=Air,,3,",
            "4,Rural,,3,",
        ),
        "trips": lines(
            "trip_id,route_id,service_id,direction_id,shape_id",
            *(",".join(map(str, (trip, *row[:4]))) for trip, row in TRIPS.items()),
        ),
        "stop_times": lines("trip_id,departure_time,stop_id,stop_sequence", *sorted(calls, key=lambda row: row[::-1])),
        "shapes": lines(
            "shape_id,shape_pt_lon,shape_pt_lat,shape_pt_sequence",
            *(f"bent,{cell(*BENT[n])},{9 * n}" for n in (2, 0, 1)),
        ),
        "frequencies": lines("trip_id,start_time,end_time,headway_secs", "ring,6:00:00,09:00:00,900"),
        "calendar": lines(
            "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date",
            "work,1,1,1,1,1,0,0,20250101,20251231",
            "sunday,0,0,0,0,0,0,1,20250101,20251231",
        ),
        "calendar_dates": lines("service_id,date,exception_type", "work,20250101,2", "sunday,20250101,1"),
    }
    return {f"{name}.txt": text for name, text in (files | changes).items() if text is not None}
