"""Parses one chunk of a table: each cell by its role, then each row by its type and action."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Final

import numpy as np
import pyarrow.compute as pc

from callcross_audit._arrow import Mask, Texts, distinct, raw, to_arrow, to_numpy
from callcross_audit._files.grid import Chunk
from callcross_audit._profile import Profile
from callcross_audit._values.cells import Cells, Flaw
from callcross_audit._values.marks import Marks
from callcross_audit._values.numbers import (
    parse_number,
    parse_numbers,
    places_of,
    plain_numbers,
)
from callcross_audit._values.times import parse_times
from callcross_audit._vocabulary import (
    AMEND,
    CANCEL,
    IGNORE,
    LIMIT,
    MARKET,
    MARKET_PRICES,
    WORDS,
    meanings,
    word,
)

ID_ROLES: Final = ("id", "bid_id", "ask_id")
TEXT_ID: Final = 1
"""The tag of an id that is not a plain integer, so that its text is its identity."""

NO_SIDE: Final = 2
"""The tag of an amend or a cancel that leaves its side to be found from its id."""


@dataclass(frozen=True)
class ChunkParser:
    """`stand_ins` are the prices that mean a market order in this file, beside the usual words."""

    profile: Profile
    marks: Marks
    stand_ins: tuple[str, ...]

    def parse(self, chunk: Chunk) -> dict[str, Cells]:
        parsed = {}
        for role, texts in chunk.cells.items():
            if role in ID_ROLES:
                parsed[role] = _ids(texts)
            elif role in ("time", "sequence"):
                parsed[role] = parse_times(texts, self.marks.price or ".")
            elif role in ("price", "reference_price"):
                parsed[role] = parse_numbers(texts, self.marks.price, self._tick_places)
            elif role == "quantity":
                parsed[role] = parse_numbers(texts, self.marks.quantity)
            elif role in WORDS:
                parsed[role] = self._words(texts, role)
        if "id" in parsed:
            parsed["type"] = self._settle_market_orders(chunk, parsed["price"], parsed.get("type"))
        if "action" in parsed:
            _waive_for_events(parsed)
        if chunk.ragged is not None:
            for cells in parsed.values():
                cells.tags[chunk.ragged] = Flaw.RAGGED
        return parsed

    @cached_property
    def _tick_places(self) -> int:
        return places_of(Decimal(self.profile.tick or 1))

    def _words(self, texts: Texts, role: str) -> Cells:
        known = meanings(role, self.profile.codes)
        values, which = distinct(texts)
        tags = [known.get(word(text), Flaw.UNREADABLE if text else Flaw.EMPTY) for text in values]
        return Cells(np.zeros(0, np.int64), np.array(tags, np.int8)[which])

    def _settle_market_orders(self, chunk: Chunk, price: Cells, stated: Cells | None) -> Cells:
        """The type of each order. An order-type column outranks the price."""
        texts = chunk.cells["price"]
        by_word = self._priced_in_words(texts, price)
        market = by_word | self._priced_by_stand_in(price)
        tags = np.full(len(chunk), LIMIT, np.int8)
        if stated is not None:
            is_limit = stated.tags == LIMIT
            price.tags[by_word & is_limit & (price.tags != Flaw.EMPTY)] = Flaw.NOT_A_LIMIT
            market = (market & ~is_limit) | (stated.tags == MARKET)
            tags[stated.tags == Flaw.UNREADABLE] = Flaw.UNREADABLE
        if market.any():
            price.values[market] = price.tags[market] = 0
            tags[market & (tags == LIMIT)] = MARKET
        return Cells(np.zeros(0, np.int64), tags)

    def _priced_in_words(self, texts: Texts, price: Cells) -> Mask:
        rows = price.tags < 0
        if rows.any():
            words = MARKET_PRICES | {word(text) for text in self.stand_ins}
            values, which = distinct(texts.filter(to_arrow(rows)))
            rows[rows.copy()] = np.array([word(text) in words for text in values])[which]
        return rows

    def _priced_by_stand_in(self, price: Cells) -> Mask:
        rows = np.zeros(len(price.tags), np.bool_)
        for text in self.stand_ins:
            value, places = parse_number(text, ".")
            while places > 0 and value % 10 == 0:
                value, places = value // 10, places - 1
            if places >= 0:
                for written in range(places, price.tags.max(initial=0).item() + 1):
                    scaled = value * 10 ** (written - places)
                    rows |= (price.tags == written) & (price.values == scaled)
        return rows


def _ids(texts: Texts) -> Cells:
    """An id is an integer only if it would be written back the same: 007 is text."""
    content, bounds = raw(texts)
    lengths = to_numpy(pc.binary_length(texts))
    if content.max(initial=0) > ord("9"):
        cells, plain = Cells.zeros(len(texts)), np.zeros(len(texts), np.bool_)
    else:
        cells, plain = plain_numbers(texts, None)
    if plain.any():
        first = content.take(bounds[:-1], mode="clip")
        plain &= (first > ord("0")) | (lengths == 1)
    if not plain.all():
        cells.tags[:] = np.where(lengths == 0, Flaw.EMPTY, np.where(plain, 0, TEXT_ID))
    return cells


def _waive_for_events(parsed: Mapping[str, Cells]) -> None:
    """A cancel needs only its id, an amend needs no side, and an ignored row needs nothing."""
    action = parsed["action"].tags
    cancel = action == CANCEL
    quantity = parsed["quantity"]
    unstated = cancel & (quantity.tags < 0)
    quantity.values[unstated] = quantity.tags[unstated] = 0
    parsed["price"].values[cancel] = parsed["price"].tags[cancel] = parsed["type"].tags[cancel] = 0
    if "side" in parsed:
        side = parsed["side"].tags
        side[(side == Flaw.EMPTY) & (cancel | (action == AMEND))] = NO_SIDE
    if (ignored := action == IGNORE).any():
        for role, cells in parsed.items():
            if role != "action":
                cells.tags[ignored] = 0
