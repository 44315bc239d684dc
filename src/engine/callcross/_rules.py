"""The rules of a venue: mode, price rule, reference price and market-order ranking."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Final

from callcross._errors import InputError
from callcross._numbers import whole_price

MODES: Final = ("uniform", "maximum")
MARKET_RANKINGS: Final = ("first", "last")

_NARROWING = ("ticks", "clears", "surplus", "pressure")
_FINAL = ("lowest", "highest", "midpoint", "midpoint-up", "nearest", "reference")
PRICE_STEPS: Final = _NARROWING + _FINAL

PRICE_PRESETS: Final[Mapping[str, str]] = MappingProxyType(
    {
        "least-surplus": "surplus,nearest",
        "xetra-2013": "surplus,pressure,nearest",
        "euronext": "ticks,clears,surplus,nearest",
        "lse-2000": "ticks,surplus,pressure,nearest",
        "shanghai": "clears,surplus,midpoint-up",
    }
)


@dataclass(frozen=True)
class Rules:
    """How an auction is run.

    Attributes:
        mode: "uniform", one price for all trades, or "maximum", the most volume at any prices.
        price_rule: A preset's name, or steps such as "surplus,pressure,reference". With None,
            `match` takes the lowest price and `check` accepts any valid one. Uniform mode only.
        reference_price: In ticks, for the steps and the books that need one.
        market_orders: "first", ahead of every limit order, or "last", behind the limit orders
            that can trade at the auction's price. "last" is for uniform mode only.
    """

    __module__ = "callcross"

    mode: str = "uniform"
    price_rule: str | None = None
    reference_price: int | None = None
    market_orders: str = "first"

    def __post_init__(self) -> None:
        _require_choice("mode", self.mode, MODES)
        _require_choice("market_orders", self.market_orders, MARKET_RANKINGS)
        if self.reference_price is not None:
            price = whole_price(self.reference_price, "reference_price")
            object.__setattr__(self, "reference_price", price)
        _require_well_formed(self.price_steps)
        if self.mode == "maximum" and self.price_rule is not None:
            raise InputError("a price rule applies to uniform mode only", field="price_rule")
        if self.mode == "maximum" and self.market_orders == "last":
            raise InputError("market orders rank last in uniform mode only", field="market_orders")

    @cached_property
    def price_steps(self) -> tuple[str, ...]:
        """The steps by which `match` finds the price."""
        if self.price_rule is None:
            return ("lowest",)
        if not isinstance(self.price_rule, str):
            raise _bad_rule(f"price rule {self.price_rule!r} is not a string")
        steps = PRICE_PRESETS.get(self.price_rule.strip(), self.price_rule)
        return tuple(step.strip() for step in steps.split(","))


def _require_choice(field: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {field} {value!r}: use {' or '.join(choices)}", field=field)


def _require_well_formed(steps: tuple[str, ...]) -> None:
    for step in steps:
        if step not in PRICE_STEPS:
            raise _bad_rule(f"unknown price rule or step {step[:40]!r}")
    if "ticks" in steps[1:]:
        raise _bad_rule("'ticks' can only be the first step")
    if steps[-1] not in _FINAL:
        raise _bad_rule(f"a price rule must end in a final step, not {steps[-1]!r}")
    for step in steps[:-1]:
        if step in _FINAL:
            raise _bad_rule(f"no step can follow the final step {step!r}")


def _bad_rule(cause: str) -> InputError:
    return InputError(
        f"{cause}. Presets: {', '.join(PRICE_PRESETS)}. Or give steps with commas between: any of "
        f"{', '.join(_NARROWING)}, then one of {', '.join(_FINAL)}",
        field="price_rule",
    )
