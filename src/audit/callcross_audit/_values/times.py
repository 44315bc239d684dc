"""Reads times to the nanosecond. A number's tag is its places; the other kinds have their own."""

import datetime
import re
from contextlib import suppress
from enum import IntEnum
from functools import lru_cache
from typing import Final

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from callcross_audit._arrow import Texts, raw, scalar, to_numpy
from callcross_audit._values.cells import INT64_MAX, Cells, Flaw
from callcross_audit._values.numbers import MOST_PLACES, parse_number, plain_numbers

DAY: Final = 86_400 * 10**9


class Kind(IntEnum):
    CLOCK = 100
    LOCAL = 101
    ZONED = 102
    # 03/04/2024 may be in March or April. Within one day that does not change the order.
    UNSURE_DAY = 103


_TIME: Final = re.compile(
    r"(?:(?P<date>.{6,20}?)(?:[T_-]|,? +))?"
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9})0*)?)?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)
_MONTHS: Final = "jan feb mar apr may jun jul aug sep oct nov dec"
_EPOCH: Final = datetime.date(1970, 1, 1)


def kind_name(tag: int) -> str:
    if tag <= MOST_PLACES:
        return "a number"
    if tag == Kind.CLOCK:
        return "a clock time"
    return f"a date and time with {'a' if tag == Kind.ZONED else 'no'} time zone"


def parse_times(texts: Texts, mark: str) -> Cells:
    if len(texts) and ":" in (first := texts[0].as_py()):
        with suppress(pa.ArrowInvalid):
            return _iso_times(texts, parse_time(first, mark)[1])
    cells, plain = plain_numbers(texts, mark)
    cells.fill(texts, ~plain, lambda text: parse_time(text, mark))
    return cells


def _iso_times(texts: Texts, kind: int) -> Cells:
    """Reads, all at once, a column that is all of one ISO 8601 kind."""
    # Arrow would take a bare hour or date, which here is a number or a flaw.
    if kind < Kind.CLOCK or np.diff(raw(texts)[1]).min() < (5 if kind == Kind.CLOCK else 16):
        raise pa.ArrowInvalid
    if kind == Kind.CLOCK:
        texts = pc.binary_join_element_wise(scalar(str(_EPOCH)), texts, scalar("T"))
    stamps = texts.cast(pa.timestamp("ns", "UTC" if kind == Kind.ZONED else None))
    return Cells(to_numpy(stamps.view(pa.int64())), np.full(len(texts), kind, np.int8))


def parse_time(text: str, mark: str) -> tuple[int, int]:
    if ":" not in text:
        return parse_number(text, mark, MOST_PLACES)
    match = _TIME.fullmatch(text)
    if not match:
        return 0, Flaw.UNREADABLE
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if hour > (12 if match["half"] else 23) or minute > 59 or second > 59:
        return 0, Flaw.UNREADABLE
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].upper() == "PM")
    seconds = (hour * 60 + minute) * 60 + second - _offset(match["zone"] or "")
    nanoseconds = seconds * 10**9 + int((match["fraction"] or "").ljust(9, "0"))
    if not match["date"]:
        return (0, Flaw.UNREADABLE) if match["zone"] else (nanoseconds, Kind.CLOCK)
    days = dates(match["date"])
    if not days or (len(days) > 1 and match["zone"]):
        return 0, Flaw.UNREADABLE
    nanoseconds += (days[0] - _EPOCH).days * DAY
    if abs(nanoseconds) > INT64_MAX:
        return 0, Flaw.UNREADABLE
    kind = Kind.ZONED if match["zone"] else Kind.LOCAL
    return nanoseconds, Kind.UNSURE_DAY if len(days) > 1 else kind


def _offset(zone: str) -> int:
    if not zone.startswith(("+", "-")):
        return 0
    digits = zone[1:].replace(":", "")
    return int(zone[0] + "60") * (int(digits[:2]) * 60 + int(digits[2:] or 0))


@lru_cache(maxsize=4096)
def dates(text: str) -> tuple[datetime.date, ...]:
    """Each day that a text can mean: none, one, or two for such as 03/04/2024."""
    text = re.sub(r"[T ]00:00(:00(\.0+)?)?(Z|[+-]\d\d:?\d\d)?$", "", text)
    if match := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)", text):
        readings = [[part for part in match.groups() if part]]
    elif match := re.fullmatch(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})", text):
        first, separator, second, year = match.groups()
        readings = [[year, second, first]] + [[year, first, second]] * (separator != ".")
    elif match := re.fullmatch(r"(\d\d?)[ -]([A-Za-z]{3})[a-z]*[ -](\d{4})", text):
        months = {name: str(month) for month, name in enumerate(_MONTHS.split(), 1)}
        readings = [[match[3], months.get(match[2].lower(), "0"), match[1]]]
    else:
        return ()
    days = []
    for year, month, day in readings:
        with suppress(ValueError):
            days.append(datetime.date(int(year), int(month), int(day)))
    return tuple(dict.fromkeys(days))
