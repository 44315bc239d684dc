"""What is known of a venue: its rules, its tick, and how its files are written."""

import dataclasses
import os
import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from typing import Any, Final

import callcross as cc
from callcross_audit._errors import AuditError, quoted
from callcross_audit._vocabulary import CODES, ORDER_ROLES, TRADE_ROLES, WORDS, word

VERSION: Final = 1
_MOST_BYTES: Final = 2**20
_SETTINGS: Final = {
    "rules": ("mode", "price_rule", "market_orders", "reference_price", "tick", "at"),
    "files": ("encoding", "decimal", "sheets"),
}
_TABLES: Final = ("orders", "trades", "codes")


@dataclass(frozen=True, kw_only=True)
class Profile:
    """A venue's rules and file conventions. Every field is optional.

    Attributes:
        mode, price_rule, market_orders: As in `callcross.Rules`.
        reference_price: In the files' units, for each auction that has no other.
        tick: The price step. With None, the finest decimal place in each auction.
        at: The time of the auction. Orders and events after it are left out.
        encoding: Of text files that have no byte-order mark. With None, UTF-8.
        decimal: The decimal mark, "." or ",". With None, each file must show its own.
        sheets: The sheets of a workbook to look in. With none, all.
        orders, trades: The heading of each column whose name is not a usual one.
        codes: The venue's own codes for "buy", "cancel", "market_price" and the like.
        path: The file that the profile was loaded from.
    """

    __module__ = "callcross_audit"

    mode: str = "uniform"
    price_rule: str | None = None
    market_orders: str = "first"
    reference_price: Decimal | int | str | None = None
    tick: Decimal | int | str | None = None
    at: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheets: Sequence[str] = ()
    orders: Mapping[str, str] = field(default_factory=dict)
    trades: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    path: str | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        try:
            cc.Rules(self.mode, self.price_rule, None, self.market_orders)
        except cc.InputError as error:
            raise AuditError(error.cause) from None
        if self.decimal not in (None, ".", ","):
            raise AuditError(f"the decimal mark is '.' or ',', not {self.decimal!r}")
        _require_encoding(self.encoding)
        tick, reference = _exact("tick", self.tick), _exact("reference price", self.reference_price)
        if tick is not None and tick <= 0:
            raise AuditError(f"the tick must be positive, not {tick:f}")
        settled = {
            "tick": tick,
            "reference_price": reference,
            "at": None if self.at is None else str(self.at).strip(),
            "sheets": _texts("sheets", self.sheets),
            "orders": _headings("orders", self.orders, ORDER_ROLES),
            "trades": _headings("trades", self.trades, TRADE_ROLES),
            "codes": _codes(self.codes),
        }
        for name, value in settled.items():
            object.__setattr__(self, name, value)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Profile":
        """Reads a TOML profile."""
        path = os.fspath(path)
        try:
            with open(path, "rb") as stream:
                content = stream.read(_MOST_BYTES + 1)
            if len(content) > _MOST_BYTES:
                raise AuditError("a profile is at most 1 MiB")
            encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
            document = tomllib.loads(content.decode(encoding), parse_float=Decimal)
            return cls(**_fields(document), path=path)
        except OSError as error:
            raise AuditError(f"{path}: {error.strerror}") from None
        except AuditError as error:
            raise AuditError(f"{path}: {error}") from None
        except (ValueError, ArithmeticError, RecursionError) as error:
            raise AuditError(f"{path}: this is not a TOML file in UTF-8: {error}") from None

    def replace(self, **changes: Any) -> "Profile":
        """A copy with some fields changed. Maximum mode drops the rules that it cannot have."""
        if changes.get("mode") == "maximum":
            changes = {"price_rule": None, "market_orders": "first", **changes}
        return dataclasses.replace(self, **changes)


def _fields(document: dict[str, Any]) -> dict[str, Any]:
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise AuditError(f"a profile starts with the line: version = {VERSION}")
    if version > VERSION:
        raise AuditError(f"a profile of version {version} needs a later release of callcross")
    _require_table("the profile", document, ("version", *_SETTINGS, *_TABLES))
    fields: dict[str, Any] = {name: document[name] for name in _TABLES if name in document}
    for section, names in _SETTINGS.items():
        _require_table(f"[{section}]", document.get(section, {}), names)
        fields |= document.get(section, {})
    return fields


def _require_table(name: str, table: object, keys: Collection[str]) -> None:
    if not isinstance(table, Mapping):
        raise AuditError(f"{name} must be a table of names and values")
    for key in table:
        if key not in keys:
            raise AuditError(f"{name} has an unknown key {quoted(str(key))}: use {', '.join(keys)}")


def _require_encoding(encoding: Any) -> None:
    try:
        if encoding is not None:
            b"id".decode(encoding, "replace")
    except (LookupError, TypeError, ValueError):
        raise AuditError(f"unknown encoding {encoding!r}: try cp1252, cp1251 or gbk") from None


def _exact(name: str, value: object) -> Decimal | None:
    if value is None:
        return None
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        number = Decimal("NaN")
    exponent = number.as_tuple().exponent
    if not isinstance(exponent, int):
        raise AuditError(f"the {name} {quoted(str(value))} is not a number such as 0.01")
    if exponent < -18 or number.adjusted() - min(exponent, 0) > 18:
        raise AuditError(f"the {name} {quoted(str(value))} has too many digits")
    return number


def _texts(name: str, value: Any) -> tuple[str, ...]:
    values = value if isinstance(value, list | tuple) else [value]
    if any(type(each) not in (str, int, Decimal) for each in values):
        raise AuditError(f"{name} must be text, a number or a list of them")
    return tuple(map(str, values))


def _headings(name: str, table: Mapping[str, str], roles: Collection[str]) -> dict[str, str]:
    _require_table(f"[{name}]", table, roles)
    for role, heading in table.items():
        if not isinstance(heading, str):
            raise AuditError(f"[{name}] {role} must be a column's heading, in quotes")
    return dict(table)


def _codes(table: Mapping[str, Sequence[str]]) -> dict[str, tuple[str, ...]]:
    _require_table("[codes]", table, CODES)
    codes = {meaning: _texts(f"[codes] {meaning}", values) for meaning, values in table.items()}
    for rivals in WORDS.values():
        taken: dict[str, str] = {}
        for meaning in rivals:
            for code in codes.get(meaning, ()):
                if (other := taken.setdefault(word(code), meaning)) != meaning:
                    raise AuditError(f"[codes] gives {quoted(code)} to both {other} and {meaning}")
    return codes
