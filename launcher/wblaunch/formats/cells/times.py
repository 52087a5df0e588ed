"""The labels of intervals, as times: their order, their dates, and the gaps between them."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple, Self

REPEATED = " (repeated)"
"""Ends a label that comes for the second time, when the clocks go back."""

_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
_YEARS = range(1000, 9999)
_GAP = 1.5
"""A step is a gap if it is longer than this many usual ones."""
_NIGHT = (23, 0, 1, 2, 3)
"""The hours that some country repeats."""
_LABEL = re.compile(
    r"(?P<date>\w+[-./ ]\w+[-./ ]\d+)?[\sT,]*"
    r"(?:(?<!\d)(?P<h>\d\d?)(?:(?(date)[:.]|:)(?P<m>\d\d)(?:[:.](?P<s>\d\d)(?:[.,]\d+)?)?)?\s*(?P<half>[ap]m)?"
    r"\s*(?:Z|[A-Z]{3,4}|(?:UTC|GMT)?(?P<sign>[-+]) ?(?P<zone>\d\d?):?(?P<zone_m>\d\d)?)?)?",
    re.IGNORECASE,
)
_TIME_LIKE = re.compile(r"\d:\d\d|\d[-./]\w+[-./]\d")
_DATES = ("%Y %m %d", *(f"{start} {year}" for year in ("%Y", "%y") for start in ("%d %m", "%m %d", "%d %b")))


class Timeline(NamedTuple):
    """Labels that are no times are taken to follow each other, in the order given."""

    order: list[int]
    """The places of the labels, the earliest first."""
    times: list[datetime] | None = None
    """By place. Times of day alone are counted from 1 January 2000."""
    dates: list[str] | None = None
    """By place, as they are written."""
    odd: str | None = None
    """A label that keeps them from being times, though they look like times."""

    @classmethod
    def of(cls, labels: Sequence[str]) -> Self:
        places = list(range(len(labels)))
        found = [match for label in labels if (match := _LABEL.fullmatch(label.removesuffix(REPEATED)))]
        kinds = {(bool(match["date"]), bool(match["m"] or match["date"])) for match in found}
        if len(found) < len(labels) or kinds not in ({(True, True)}, {(False, True)}):
            return cls._of_others(labels, [match.string for match in found if match["date"]])
        clocks, dates = _clocks(found), [match["date"] for match in found]
        if not dates[0]:
            times = _unwrapped(clocks)
        elif days := _days(set(dates)):
            times = [days[date] + clock for date, clock in zip(dates, clocks, strict=True)]
        else:
            return cls._of_others(labels, [])
        if len(set(times)) == len(times):
            places.sort(key=times.__getitem__)
        elif times[-1] < times[0]:
            places.reverse()
        return cls(places, times, dates if dates[0] else None)

    @classmethod
    def _of_others(cls, labels: Sequence[str], dated: list[str]) -> Self:
        """Those that have dates still tell whether the newest comes first."""
        places, known = list(range(len(labels))), set(dated)
        if not any(map(_TIME_LIKE.search, labels)):
            return cls(places)
        order = cls.of(dated).order if len(labels) / 2 < len(dated) < len(labels) else [0]
        odd = next((label for label in labels if label not in known), labels[0])
        return cls(places[::-1] if order[0] > order[-1] else places, odd=odd)

    @property
    def step(self) -> timedelta | None:
        """The usual one."""
        return median_low(steps) if (steps := [step for step in self._steps if step > timedelta()]) else None

    def previous(self) -> dict[int, int]:
        """By place, that of the interval just before. The first has none, and nor has one after a gap."""
        pairs = [(later, earlier) for earlier, later in pairwise(self.order)]
        if (usual := self.step) is None:
            return dict(pairs)
        steps = zip(pairs, self._steps, strict=True)
        return dict(pair for pair, step in steps if -_HOUR < step <= _GAP * usual)

    def repeated_hours(self) -> set[int]:
        """The places of the times that come again because the clocks went back by an hour."""
        if (times := self.times) is None or (usual := self.step or _HOUR) > _HOUR:
            return set()
        tally, length, found = Counter(times), round(_HOUR / usual), set[int]()
        for at, step in enumerate(self._steps, 1):
            first, again = self.order[max(0, at - length) : at], self.order[at : at + length]
            if step == usual - _HOUR and times[again[0]].hour in _NIGHT:
                twice = {times[place] for place in first if tally[times[place]] == 2}
                found |= {place for place in again if times[place] in twice}
        return found

    @property
    def _steps(self) -> list[timedelta]:
        times = self.times
        return [times[later] - times[earlier] for earlier, later in pairwise(self.order)] if times else []


def _clocks(labels: Sequence[re.Match[str]]) -> list[timedelta]:
    """From midnight. What looks like a zone may be the end of a span, as in 07:00-08:00."""
    clocks, zones = [], []
    for label in labels:
        hours = int(label["h"] or 0)
        hours = hours % 12 + 12 * (label["half"].lower() == "pm") if label["half"] else hours
        clocks.append(timedelta(0, 3600 * hours + 60 * int(label["m"] or 0) + int(label["s"] or 0)))
        zone = timedelta(0, 3600 * int(label["zone"] or 0) + 60 * int(label["zone_m"] or 0))
        zones.append(-zone if label["sign"] == "-" else zone)
    spans = {(clock + zone) % _DAY for clock, zone in zip(clocks, zones, strict=True)}
    if len(spans) == 1 or len(set(zones)) > 2:
        return clocks
    return [clock - zone for clock, zone in zip(clocks, zones, strict=True)]


def _unwrapped(clocks: list[timedelta]) -> list[datetime]:
    """Unless they all rise, each time of day is the nearest to the one before, so that a night may pass."""
    times = [datetime(2000, 1, 1) + clock for clock in clocks]
    if times == sorted(times):
        return times
    del times[1:]
    for earlier, later in pairwise(clocks):
        times.append(times[-1] + _DAY / 2 - (earlier - later + _DAY / 2) % _DAY)
    return times


def _days(dates: set[str]) -> dict[str, datetime]:
    """Where the day and the month could change places, it is the reading that spans less time."""
    readings = []
    for form in _DATES:
        with suppress(ValueError):
            days = {date: datetime.strptime(re.sub("[-./]", " ", date), form) for date in dates}
            readings += [days] * all(day.year in _YEARS for day in days.values())
    return min(readings, key=lambda days: max(days.values()) - min(days.values()), default={})
