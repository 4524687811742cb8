"""A small feed for the town, which can be checked by eye."""

import pandas as pd

from tests.builders import cell, zipped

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


def timetable(*trips, routes="r,1,,3", **files):
    """A feed of trips such as ``trip("r", "6:00", "0,0 2,0")``, whose stops are named by column and row."""
    trips = [row | {"trip_id": f"t{number}"} for number, row in enumerate(trips)]
    calls = [
        {"trip_id": row["trip_id"], "stop_sequence": n} | call for row in trips for n, call in enumerate(row["calls"])
    ]
    stops = {call["stop_id"] for call in calls} - {""}
    tables = {
        "stops": lines(
            "stop_id,stop_lon,stop_lat", *(f'"{stop}",{cell(*map(float, stop.split(",")))}' for stop in sorted(stops))
        ),
        "routes": lines("route_id,route_short_name,route_long_name,route_type,agency_id,continuous_pickup", routes),
        "trips": pd.DataFrame(trips).drop(columns="calls").to_csv(index=False),
        "stop_times": pd.DataFrame(calls).to_csv(index=False),
    }
    return zipped({f"{name}.txt": text for name, text in (tables | files).items()})


def trip(route, times, stops, each_call=None, **columns):
    """One time gives ten minutes between stops. Several give each stop's, where ``-`` is blank."""
    stops = stops.split()
    times = [time.strip("-") for time in times.split()]
    if len(times) == 1:
        hour, minute = map(int, times[0].split(":"))
        times = ["{}:{:02}".format(*divmod(60 * hour + minute + 10 * n, 60)) for n in range(len(stops))]
    calls = [{"stop_id": stop, "departure_time": time} for stop, time in zip(stops, times, strict=True)]
    for name, values in (each_call or {}).items():
        for call, value in zip(calls, values, strict=True):
            call[name] = value
    return {"route_id": route, "service_id": "s", "calls": calls, **columns}


def shapes(**courses):
    """A ``shapes.txt`` of courses through columns and rows. A point given as text is a longitude and a latitude."""
    rows = (
        f"{name},{point if isinstance(point, str) else cell(*point)},{n}"
        for name, points in courses.items()
        for n, point in enumerate(points)
    )
    return lines("shape_id,shape_pt_lon,shape_pt_lat,shape_pt_sequence", *rows)


def calendar(*rows):
    """A ``calendar.txt`` of services that run from Monday to Friday, each as its id, its first day and its last."""
    header = "service_id,start_date,end_date,monday,tuesday,wednesday,thursday,friday,saturday,sunday"
    return lines(header, *(f"{row},1,1,1,1,1,0,0" for row in rows))
