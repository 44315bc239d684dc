"""The error for bad input, and the wording that messages share."""

from collections.abc import Sequence


class AuditError(ValueError):
    """Input or usage that cannot be worked with. The message names the place and the cause."""

    __module__ = "callcross_audit"


def quoted(text: str) -> str:
    """A user's text, short enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(items: Sequence[str], most: int = 12) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
