"""Reads decimals exactly: the value is the digits, and the tag is how many follow the mark."""

import re
from decimal import Context, Decimal
from functools import lru_cache
from typing import Final

import numpy as np
import pyarrow as pa

from callcross_audit._arrow import Mask, Texts, raw, to_numpy
from callcross_audit._values.cells import INT64_MAX, Cells, Flaw

MOST_PLACES: Final = 18

# Up to here a number is taken as written. Beyond, it may be float dust or padding.
_WRITTEN_PLACES: Final = 9
_EXACT: Final = Context(prec=400)
_TYPED: Final = str.maketrans("０１２３４５６７８９．，＋－−", "0123456789.,+--")  # noqa: RUF001
_CURRENCIES: Final = "$€£¥₹₩"
_SPACERS: Final = " \xa0\u2009\u202f'\u2019"


def pattern(mark: str) -> str:
    """Numbers with this decimal mark. Both Python and Arrow's RE2 read the pattern."""
    other = "," if mark == "." else "."
    thousands = f"[1-9][0-9]{{0,2}}(?:(?:[{other}][0-9]{{3}})+|(?:[{_SPACERS}][0-9]{{3}})+)"
    lakhs = "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if mark == "." else ""
    plain = f"(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    number = f"(?:{plain}|(?:{thousands}{lakhs})(?:[{mark}][0-9]*)?)"
    return f"^[+-]?(?:[{_CURRENCIES}][ \xa0]?{number}|{number}(?:[ \xa0]?[{_CURRENCIES}])?)$"


_PATTERNS: Final = {mark: re.compile(pattern(mark)) for mark in ".,"}


def parse_numbers(texts: Texts, mark: str | None, exact_places: int = 0) -> Cells:
    """With no `mark`, a number that could have either is a flaw.

    No number with `exact_places` or fewer is taken for float dust.
    """
    cells, plain = plain_numbers(texts, mark)
    if mark and cells.tags.any():
        # Programs that hold whole numbers as floats write 12.0, which shows no finer tick.
        tenths = np.flatnonzero(cells.tags == 1)
        whole = tenths[cells.values[tenths] % 10 == 0]
        cells.values[whole] //= 10
        cells.tags[whole] = 0
    cells.fill(texts, ~plain, lambda text: parse_number(text, mark, exact_places))
    return cells


def plain_numbers(texts: Texts, mark: str | None) -> tuple[Cells, Mask]:
    """Reads, all at once, the cells that are digits with at most a minus sign and a mark."""
    content, bounds = raw(texts)
    count = len(texts)
    places = np.zeros(count, np.int32)
    plain = np.ones(count, np.bool_)
    negative = None
    is_digit = content - np.uint8(ord("0")) < 10
    if not is_digit.all():
        odd = np.flatnonzero(~is_digit)
        is_mark = content[odd] == (ord(mark) if mark else -1)
        if len(odd) == count and is_mark.all() and _one_in_each(odd, bounds):
            places = bounds[1:] - odd - 1
            removed = np.arange(count + 1, dtype=np.int32)
        else:
            rows = np.searchsorted(bounds, odd, "right") - 1
            is_sign = (content[odd] == ord("-")) & (odd == bounds[rows])
            marked, negative = rows[is_mark], rows[is_sign]
            places[marked] = bounds[marked + 1] - odd[is_mark] - 1
            plain[rows[~(is_mark | is_sign)]] = False
            plain[marked[1:][marked[1:] == marked[:-1]]] = False
            removed = np.cumsum(np.bincount(rows + 1, minlength=count + 1), dtype=np.int32)
        content, bounds = content[is_digit], bounds - removed
        plain &= places <= _WRITTEN_PLACES
    lengths = np.diff(bounds)
    plain &= (lengths > 0) & (lengths <= 19)

    # Any 19 digits fit in 64 bits unsigned. The other cells are nulls, which the cast skips.
    buffers = [np.packbits(plain, bitorder="little"), bounds, content]
    digits = pa.Array.from_buffers(pa.string(), count, [pa.py_buffer(each) for each in buffers])
    values = to_numpy(digits.cast(pa.uint64())).view(np.int64).copy()
    plain &= values >= 0
    if negative is not None:
        values[negative] *= -1
    return Cells(values, places.astype(np.int8)), plain


def _one_in_each(positions: np.ndarray, bounds: np.ndarray) -> bool:
    return bool((positions >= bounds[:-1]).all() and (positions < bounds[1:]).all())


@lru_cache(maxsize=2**16)
def parse_number(text: str, mark: str | None, exact_places: int = 0) -> tuple[int, int]:
    """One number, in any of the ways that people write them."""
    text = text.translate(_TYPED)
    readings = {each: _decimal(text, each) for each in ".,"}
    possible = {number for number in readings.values() if number is not None}
    if not possible:
        return 0, Flaw.UNREADABLE
    if mark is None and len(possible) > 1:
        return 0, Flaw.AMBIGUOUS
    number = possible.pop() if mark is None else readings[mark]
    if number is None:
        return 0, Flaw.OTHER_MARK
    if places_of(number) > max(_WRITTEN_PLACES, exact_places):
        number = _without_dust(number)
    places = places_of(number)
    if places == 1 or places > _WRITTEN_PLACES or "e" in text.lower():
        number = number.normalize(_EXACT)
    value, places = split(number)
    return (0, Flaw.TOO_LONG) if places > MOST_PLACES or abs(value) > INT64_MAX else (value, places)


def places_of(number: Decimal) -> int:
    return max(0, -int(number.as_tuple().exponent))


def split(number: Decimal) -> tuple[int, int]:
    """A number as a column holds it: its digits, and how many of them are decimals."""
    places = places_of(number)
    return int(number.scaleb(places, _EXACT)), places


def _decimal(text: str, mark: str) -> Decimal | None:
    if len(text) > 200 or not _PATTERNS[mark].fullmatch(text):
        return None
    return Decimal(re.sub(f"[^0-9eE+{mark}-]", "", text).replace(mark, "."))


def _without_dust(number: Decimal) -> Decimal:
    """15.93 for 15.929999999999999: a float, written out in full, beside a far shorter number."""
    digits = len(number.as_tuple().digits)
    nearest = float(number)
    # A float is written with 15 to 17 digits, or with more that are its own.
    error = _EXACT.subtract(Decimal(nearest), number).scaleb(places_of(number), _EXACT)
    if digits < 15 or (digits > 17 and error.copy_abs() >= 1):
        return number
    for kept, most in ((12, 9), (15, 13)):
        short = number.normalize(Context(prec=kept))
        if len(short.as_tuple().digits) <= most:
            return short
    # A 32-bit float that was widened on its way here.
    short = number.normalize(Context(prec=6))
    return short if abs(nearest) < 1e30 and float(np.float32(float(short))) == nearest else number
