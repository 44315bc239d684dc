"""The sentences that the terminal and the report share."""

from collections import defaultdict
from decimal import Decimal

from callcross_audit._errors import counted, listed
from callcross_audit._profile import Profile
from callcross_audit._results import Audit, Status


def figure(number: Decimal | None) -> str | None:
    """A number in full, where `str` would write 1E-7."""
    return None if number is None else f"{number:f}"


def printable(text: str) -> str:
    """A user's text with its control characters spelled out, so that they control nothing."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def verdict(audit: Audit) -> tuple[Status, str, str]:
    """What a check comes to: the status to show, one word, and a sentence."""
    total = len(audit.auctions)
    broken, open_ = audit.count(Status.VIOLATION), audit.count(Status.ERROR)
    unchecked = f"{_share(open_, total)} could not be checked."
    if broken:
        sentence = f"{_share(broken, total)} broke the rules."
        return Status.VIOLATION, "Violation", f"{sentence} {unchecked}" if open_ else sentence
    if open_:
        rest = " The rest followed the rules." if open_ < total else ""
        return Status.ERROR, "No verdict", unchecked + rest
    return Status.COMPLIANT, "Compliant", f"{_share(total, total)} followed the rules."


def summary(audit: Audit) -> tuple[Status, str, str]:
    """The same for `match` and `fair`, which judge nothing."""
    total, failed = len(audit.auctions), audit.count(Status.ERROR)
    traded = sum(auction.trade_count > 0 for auction in audit.auctions)
    trades = counted(sum(auction.trade_count for auction in audit.auctions), "trade")
    sentence = f"{trades} in {counted(traded, 'auction')}." if traded else "Nothing trades."
    if failed:
        failure = f"{_share(failed, total)} could not be run."
        return Status.ERROR, "Incomplete", failure if failed == total else f"{failure} {sentence}"
    return Status.COMPLIANT, "Matched", sentence


def rules(profile: Profile, *, judging: bool) -> str:
    parts = [f"{profile.mode} mode"]
    if profile.price_rule:
        parts.append(f"price rule {profile.price_rule}")
    elif profile.mode == "uniform":
        parts.append("any valid price" if judging else "price rule lowest")
    parts.append(f"market orders {profile.market_orders}")
    if profile.reference_price is not None:
        parts.append(f"reference price {Decimal(profile.reference_price):f}")
    if profile.at is not None:
        parts.append(f"orders up to {profile.at}")
    return ", ".join(parts)


def tick(profile: Profile) -> str:
    if profile.tick is None:
        return "not given, so the finest decimal place in each auction"
    return f"{Decimal(profile.tick):f}"


def problems(audit: Audit) -> list[str]:
    return [problem for auction in audit.auctions for problem in auction.problems]


def notes(audit: Audit) -> list[str]:
    """What was assumed, with each auction's note said once for all that have it."""
    names = defaultdict(list)
    for auction in audit.auctions:
        for note in auction.notes:
            names[note].append(auction.name)
    if len(audit.auctions) == 1:
        return [*audit.notes, *names]
    return [*audit.notes, *(f"{listed(each, 5)}: {note}" for note, each in names.items())]


def _share(count: int, total: int) -> str:
    if count < total:
        return f"{count:,} of {counted(total, 'auction')}"
    return "The auction" if total == 1 else f"All {counted(total, 'auction')}"
