"""The days on which a feed's services run, and the day that a person asks for."""

import datetime
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from kstep_core.arrays import BoolArray, Int64Array
from kstep_core.demand.gtfs.archive import Member
from kstep_core.demand.gtfs.stream import Reader
from kstep_core.errors import InputError, Named

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
WORKING_DAYS = (0, 1, 2, 3, 4)

Day = datetime.date | tuple[int, ...]
"""A date, or the days of the week, from Monday as 0, of which a typical one is wanted."""

_DAYS_TRIED = 2000
_ALIKE = 0.03
# Many feeds do not mark their holidays, so the most widely kept are never named as typical if another day will do.
_HOLIDAYS = {(1, 1), (5, 1), *((12, day) for day in range(24, 32))}
_DATE = re.compile(r"(\d{4})[-/]?(\d\d)[-/]?(\d\d)(?:\.0)?")


class Calendar(NamedTuple):
    """When each service runs. Days are ordinals, as `datetime.date.toordinal` gives them.

    `weekly` has a row of service, first day, last day and seven marks. `exceptions` has a row of service, day, and 1
    where it is added or 0 where it is taken away.
    """

    service_count: int
    weekly: Int64Array
    exceptions: Int64Array

    def running(self, day: int) -> BoolArray:
        """Mark the services that run on a day."""
        runs, weekly = np.zeros(self.service_count, dtype=bool), self.weekly
        runs[weekly[(weekly[:, 1] <= day) & (day <= weekly[:, 2]) & (weekly[:, 3 + (day - 1) % 7] == 1), 0]] = True
        changes = self.exceptions[self.exceptions[:, 1] == day]
        runs[changes[:, 0]] = changes[:, 2] == 1
        return runs

    def typical(self, weekdays: Sequence[int], trips: csr_array) -> datetime.date | None:
        """Return the day that most of some days of the week look like, or None if nothing runs on them.

        `trips` counts the trips of each line (a row) in each service (a column). Days on which under half of the
        lines run have no say: they are the long tail of a calendar, in which only a few services go on.
        """
        days, weights = self._sample(weekdays)
        timetables: dict[bytes, int] = {}
        timetable_of, totals, lines = np.zeros((3, len(days)), np.int64)
        for index, day in enumerate(days.tolist()):
            by_line = trips @ self.running(day).astype(np.int64)
            timetable_of[index] = timetables.setdefault(by_line.tobytes(), len(timetables))
            totals[index] = by_line.sum()
            lines[index] = np.count_nonzero(by_line)
        if not totals.any():
            return None
        weights = weights * (2 * lines >= lines.max())

        # In a large feed no two days are quite the same, so a day is first backed by all those with about its trips.
        alike = np.abs(totals[:, None] - totals) <= _ALIKE * totals[:, None]
        backing = (alike @ weights) * (weights > 0)
        same = np.bincount(timetable_of, weights)[timetable_of]
        dates = [datetime.date.fromordinal(day) for day in days.tolist()]
        is_holiday = np.array([(date.month, date.day) in _HOLIDAYS for date in dates])
        return dates[np.lexsort((days, -totals, is_holiday, -same, -backing))[0]]

    def _sample(self, weekdays: Sequence[int]) -> tuple[Int64Array, Int64Array]:
        """Return some days that stand for the whole calendar, and how many days each stands for."""
        # The weekly timetable changes only where a period starts or ends, or there is an exception.
        exceptions = self.exceptions[:, 1]
        changes = np.unique(np.concatenate((self.weekly[:, 1], self.weekly[:, 2] + 1, exceptions, exceptions + 1)))
        # A period that is left open, such as until 2099, counts as one year.
        lengths = np.minimum(np.diff(changes), 366)[:, None]
        offsets = np.arange(21)
        days = changes[:-1, None] + offsets
        # Each day of the third week stands for the same day of all the later weeks too.
        weights = np.where(offsets < 14, 1, (lengths - offsets + 6) // 7)
        kept = (offsets < lengths) & np.isin((days - 1) % 7, weekdays)
        return days[kept][-_DAYS_TRIED:], weights[kept][-_DAYS_TRIED:]


def parse_day(day: str | datetime.date) -> Day:
    """Return the day that a person names: a date, a day of the week, or ``weekday``."""
    if isinstance(day, datetime.date):
        return datetime.date.fromordinal(day.toordinal())
    text = str(day).strip().lower()
    if text in ("weekday", "weekdays"):
        return WORKING_DAYS
    if named := [number for number, name in enumerate(WEEKDAYS) if len(text) >= 3 and name.startswith(text)]:
        return (named[0],)
    if date := _date(text):
        return date
    raise InputError(
        f"{text[:80]!r} is not a day. Give ", Named("service_day"), " a date such as 2025-03-18, saturday, or weekday."
    )


def read_calendar(reader: Reader, members: Mapping[str, Member], services: Sequence[str]) -> Calendar | None:
    """Return the calendar of some services, or None when the feed gives none of them a day."""
    numbers = {service: number for number, service in enumerate(services)}

    def ordinal(text: str, file: str) -> int:
        if date := _date(text):
            return date.toordinal()
        raise InputError(f"{members[file].name}: {text[:80]!r} is not a date such as 20250318. Correct it.")

    file = "calendar.txt"
    weekly = [
        (
            numbers[service],
            ordinal(first, file),
            ordinal(last, file),
            *(mark.removesuffix(".0") == "1" for mark in marks),
        )
        for service, first, last, *marks in reader.records(
            members.get(file), ("service_id", "start_date", "end_date", *WEEKDAYS)
        )
        if service in numbers
    ]
    file = "calendar_dates.txt"
    exceptions = [
        (numbers[service], ordinal(day, file), kind.removesuffix(".0") == "1")
        for service, day, kind in reader.records(members.get(file), ("service_id", "date", "exception_type"))
        if service in numbers
    ]
    if not weekly and not exceptions:
        return None
    return Calendar(
        len(services), np.array(weekly, np.int64).reshape(-1, 10), np.array(exceptions, np.int64).reshape(-1, 3)
    )


def _date(text: str) -> datetime.date | None:
    with suppress(ValueError):
        if match := _DATE.fullmatch(text):
            return datetime.date(*map(int, match.groups()))
    return None
