"""What people and today's lines cost on Porto Alegre: 100,000 homes, its feeds, a country's raster and feed.

    python -m benchmarks.demand [FOLDER]

Times are ratios within one run. The country's files are made up, and take about 700 MB of temporary space.
The exit status is 1 when a figure is above its target.
"""

import sys
import time
import zipfile
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import kstep_core as ks
from benchmarks.common import heading, in_new_process, peak_megabytes, reference_folder, row, timed, yardstick
from kstep_core.geometry import coordinates, from_plane, to_plane

POINTS = 100_000
PLACING_TARGET = 5
SOLVING_TARGET = 10
AUDIT_TARGET = 20
RASTER_MEGABYTES = 500
FEED_MEGABYTES = 1000
RASTER_SIDE = 30_000
STOP_TIMES_BYTES = 5_000_000_000
NATIONAL_STOPS = 400_000
STOPS_A_TRIP = 40
REPEATS = 3


def write_homes(network: ks.Network, path: Path) -> None:
    """Write a table of homes that are scattered round the junctions, with one to five people each."""
    random = np.random.default_rng(0)
    junctions = to_plane(network, random.choice(coordinates(network), POINTS))
    xy = from_plane(network, junctions + random.normal(0, 60, (POINTS, 2)))
    table = np.column_stack((xy, random.integers(1, 6, POINTS)))
    np.savetxt(path, table, fmt="%.7f,%.7f,%d", header="lon,lat,population", comments="")


def write_raster(network: ks.Network, path: Path) -> None:
    """Write a raster of 25 degrees a side, in WorldPop's cells, with the network in its middle."""
    import rasterio

    size, (x, y) = 1 / 1200, coordinates(network).mean(axis=0)
    transform = rasterio.Affine(size, 0, x - size * RASTER_SIDE / 2, 0, -size, y + size * RASTER_SIDE / 2)
    shape = (RASTER_SIDE, RASTER_SIDE, 1, "EPSG:4326", transform, "float32")
    strip = np.full((500, RASTER_SIDE), 12.5, dtype=np.float32)
    with rasterio.open(path, "w", "GTiff", *shape, compress="deflate", zlevel=1, bigtiff="yes") as raster:
        for top in range(0, RASTER_SIDE, len(strip)):
            raster.write(strip, 1, window=((top, top + len(strip)), (0, RASTER_SIDE)))


def write_feed(network: ks.Network, path: Path) -> None:
    """Write a feed with 5 GB of calls, of which one in fifty is on the network."""
    xy = np.random.default_rng(0).choice(coordinates(network), NATIONAL_STOPS)
    xy[NATIONAL_STOPS // 50 :] += 3
    routes = NATIONAL_STOPS // STOPS_A_TRIP
    calls = [
        "".join(
            f"@,08:{n:02}:00,08:{n:02}:30,stop:{route * STOPS_A_TRIP + n:08},{n},0,0\n" for n in range(STOPS_A_TRIP)
        )
        for route in range(routes)
    ]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as feed:
        stops = "".join(f"stop:{n:08},Stop {n},{x:.6f},{y:.6f}\n" for n, (x, y) in enumerate(xy.tolist()))
        feed.writestr("stops.txt", "stop_id,stop_name,stop_lon,stop_lat\n" + stops)
        with feed.open("stop_times.txt", "w", force_zip64=True) as file:
            size = file.write(b"trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type\n")
            trips = 0
            while size < STOP_TIMES_BYTES:
                size += file.write(calls[trips % routes].replace("@", f"trip:{trips:012}").encode())
                trips += 1
        feed.writestr("trips.txt", "trip_id,route_id\n" + "".join(f"trip:{n:012},{n % routes}\n" for n in range(trips)))


def read_alone(streets: Path, file: Path) -> tuple[float, float]:
    """Return the seconds to place a raster or to audit a feed, and the process's peak megabytes."""
    network, start = ks.load(streets), time.perf_counter()
    if file.suffix == ".tif":
        ks.load_demand(network, file)
    else:
        ks.audit(network, file, radius=400)
    return time.perf_counter() - start, peak_megabytes()


def countries(streets: Path, network: ks.Network) -> list[bool]:
    """Print the memory that a country's files take, and return whether each is within its target."""
    heading("File", "Seconds", "Peak MB", "Target", "Met")
    met = []
    for title, name, write, target in (
        (f"A raster of {RASTER_SIDE**2:,} cells", "people.tif", write_raster, RASTER_MEGABYTES),
        (f"A feed with {STOP_TIMES_BYTES / 1e9:g} GB of calls", "feed.zip", write_feed, FEED_MEGABYTES),
    ):
        with TemporaryDirectory() as folder:
            write(network, file := Path(folder, name))
            seconds, megabytes = in_new_process(read_alone, streets, file)
        met.append(megabytes <= target)
        row(title, f"{seconds:.1f}", f"{megabytes:.0f}", target, "yes" if met[-1] else "NO")
    return met


def report(work: str, seconds: float, base: str, base_seconds: float, target: float) -> bool:
    """Print one row, and return whether it meets its target."""
    ratio = seconds / base_seconds
    row(work, f"{seconds:.2f}", base, f"{base_seconds:.2f}", f"{ratio:.1f}", target, "yes" if ratio <= target else "NO")
    return ratio <= target


def main() -> int:
    """Run the comparisons."""
    streets = reference_folder(__doc__) / "porto_alegre" / "poa_osm.pbf"
    network = ks.load(streets)
    loading, _ = timed(lambda _: ks.load(streets), network, REPEATS)
    with TemporaryDirectory() as folder:
        write_homes(network, homes := Path(folder, "homes.csv"))
        placing, demand = timed(lambda fresh: ks.load_demand(fresh, homes), network, REPEATS)

    def solving(people: ks.Demand) -> float:
        return timed(lambda fresh: ks.solve(fresh, radius=400, route_by="length", demand=people), network, REPEATS)[0]

    def table(fresh: ks.Network) -> object:
        people = ks.load_demand(fresh, streets.with_name("poa_hexgrid.csv"))
        return ks.audit(fresh, sorted(streets.parent.glob("poa_*.zip")), radius=400, demand=people)

    heading("Work", "Seconds", "Against", "Seconds", "Ratio", "Target", "Met")
    by_node = replace(demand, points=None)
    met = [
        report(f"Placing {POINTS:,} points", placing, "Loading the streets", loading, PLACING_TARGET),
        report("A 400 m solve from the door", solving(demand), "Demand by node", solving(by_node), SOLVING_TARGET),
        report(
            "The table of today's lines",
            timed(table, network, REPEATS)[0],
            "A yardstick",
            yardstick(network),
            AUDIT_TARGET,
        ),
    ]
    met += countries(streets, network)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
