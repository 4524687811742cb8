"""The rows of ``stop_times.txt`` that belong to the trips on a network.

A national file is too large to hold, and need not be in order. So it is read twice: once to find the trips that
call on the network, and once to keep their rows.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from kstep_core.arrays import BoolArray, Int32Array
from kstep_core.demand.gtfs.archive import Member
from kstep_core.demand.gtfs.stream import Reader, codes, floats, numbers_in, seconds, trimmed
from kstep_core.errors import InputError

MAX_CALLS = 15_000_000

# The bits of a call's rules. The last four are about the street from it to the next call, where a row may allow
# boarding or alighting, forbid it, or leave that to its route.
PICK_UP = 1
DROP_OFF = 2
BY_PHONE = 4
HAIL = 8
NO_HAIL = 16
ALIGHT = 32
NO_ALIGHT = 64

CONTINUOUS = (0, 3)
"""The values of ``continuous_pickup`` and ``continuous_drop_off`` that need no booking."""

_NOT_AVAILABLE = 1
_PHONE_THE_AGENCY = 2
_FLEX_COLUMNS = ("location_group_id", "location_id", "start_pickup_drop_off_window")
_RULE_COLUMNS = ("pickup_type", "drop_off_type", "continuous_pickup", "continuous_drop_off")


class StopTimes(NamedTuple):
    """Calls, in order of trip and then of sequence. `times` has each one's arrival and departure, or NaN."""

    trips: Int32Array
    stops: Int32Array
    rules: NDArray[np.uint8]
    times: NDArray[np.float32]


def trips_calling(reader: Reader, member: Member, stop_ids: pa.Array) -> tuple[pa.Array | None, int]:
    """Return the trips that call at some stops, or None if the file has no rows, and the number of GTFS-Flex rows."""
    found = []
    rows = calls = flexible_rows = 0
    for batch in reader.batches(member, ("trip_id",), ("stop_id", *_FLEX_COLUMNS)):
        is_flexible = _is_flexible(batch)
        here = batch["trip_id"].filter((numbers_in(batch["stop_id"], stop_ids) >= 0) & ~is_flexible)
        rows += len(batch)
        calls += len(here)
        flexible_rows += int(is_flexible.sum())
        check_calls(calls, member)
        found.append(pc.unique(trimmed(here)))
    if not rows:
        return None, 0
    return pc.unique(pa.chunked_array(found, pa.string())), flexible_rows


def read_stop_times(reader: Reader, member: Member, trip_ids: pa.Array, stop_ids: pa.Array) -> StopTimes:
    """Return the calls of some trips at fixed stops."""
    optional = ("stop_id", "stop_sequence", "departure_time", "arrival_time", *_RULE_COLUMNS, *_FLEX_COLUMNS)
    columns: list[list[np.ndarray]] = [[], [], [], [], []]
    count = 0
    for batch in reader.batches(member, ("trip_id",), optional):
        trips = numbers_in(batch["trip_id"], trip_ids)
        wanted = (trips >= 0) & ~_is_flexible(batch)
        batch = batch.filter(wanted)
        count += len(batch)
        check_calls(count, member)
        stops = numbers_in(batch["stop_id"], stop_ids)
        places = floats(batch["stop_sequence"])
        strange = (stops < 0) & pc.not_equal(batch["stop_id"], "").to_numpy()
        reader.tally(member, "calls at stops that the feed lacks were left out", strange.sum())
        reader.tally(member, "calls with no stop_sequence were put last in their trips", np.isnan(places).sum())
        parts: tuple[np.ndarray, ...] = (trips[wanted], stops, _rules(batch), _times(batch), places)
        for column, part in zip(columns, parts, strict=True):
            column.append(part[stops >= 0])
    # Each column is let go as soon as it is sorted, so that only one is ever held twice.
    order = np.lexsort((np.concatenate(columns.pop()), np.concatenate(columns[0])))
    return StopTimes._make(np.concatenate(columns.pop(0))[order] for _ in StopTimes._fields)


def check_calls(count: int, member: Member) -> None:
    """Refuse more calls than can be held."""
    if count > MAX_CALLS:
        raise InputError(
            f"{member.name} has more than the limit of {MAX_CALLS:,} calls by trips that reach the network. "
            "Use a smaller network, or a feed for fewer days."
        )


def _is_flexible(batch: pa.Table) -> BoolArray:
    """Mark the rows of GTFS-Flex, which name an area or a window of time in place of a stop and its time."""
    is_flexible = np.zeros(len(batch), np.bool_)
    for name in _FLEX_COLUMNS:
        if pc.max(pc.binary_length(batch[name])).as_py():
            is_flexible |= pc.not_equal(trimmed(batch[name]), "").to_numpy()
    return is_flexible


def _rules(batch: pa.Table) -> NDArray[np.uint8]:
    pick_up, drop_off, hail, alight = (codes(batch[name]) for name in _RULE_COLUMNS)
    rules = np.zeros(len(batch), np.uint8)
    rules[pick_up != _NOT_AVAILABLE] |= PICK_UP
    rules[drop_off != _NOT_AVAILABLE] |= DROP_OFF
    rules[pick_up == _PHONE_THE_AGENCY] |= BY_PHONE
    for stated, allowed, forbidden in ((hail, HAIL, NO_HAIL), (alight, ALIGHT, NO_ALIGHT)):
        rules[np.isin(stated, CONTINUOUS)] |= allowed
        rules[np.isin(stated, (_NOT_AVAILABLE, _PHONE_THE_AGENCY))] |= forbidden
    return rules


def _times(batch: pa.Table) -> NDArray[np.float32]:
    """Return arrivals beside departures. Where a row gives only one of them, it stands for both."""
    times = np.column_stack((seconds(batch["arrival_time"]), seconds(batch["departure_time"])))
    return np.where(np.isnan(times), times[:, ::-1], times).astype(np.float32)
