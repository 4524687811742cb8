"""The days on which a feed's services run, and the day that a person asks for."""

import datetime
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from kstep_core.arrays import BoolArray, Int64Array
from kstep_core.demand.gtfs.archive import Member
from kstep_core.demand.gtfs.stream import Reader
from kstep_core.errors import InputError, Named

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
WORKING_DAYS = (0, 1, 2, 3, 4)

Day = datetime.date | tuple[int, ...]
"""A date, or the days of the week, from Monday as 0, of which a typical one is wanted."""

_DAYS_TRIED = 2000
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

    def typical(self, weekdays: Sequence[int], trips: Int64Array) -> datetime.date | None:
        """Return a usual day among some days of the week, or None if nothing runs. `trips` counts each service's.

        It has the median number of trips, leaving aside days with under half of the most: holidays, and the long
        tail of a calendar in which only a few services go on.
        """
        # The timetable changes only where a period starts or ends, or there is an exception.
        changes = np.concatenate((self.weekly[:, 1], self.weekly[:, 2] + 1, self.exceptions[:, 1]))
        days = np.unique(np.unique(changes)[:, None] + np.arange(14))
        days = days[np.isin((days - 1) % 7, weekdays)][-_DAYS_TRIED:]
        counts = np.array([trips[self.running(day)].sum() for day in days.tolist()], dtype=np.int64)
        if not counts.any():
            return None
        usual = np.sort(counts[2 * counts >= counts.max()])
        return datetime.date.fromordinal(int(days[np.argmax(counts == usual[len(usual) // 2])]))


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
