"""The bounds on what a server takes on."""

from dataclasses import dataclass
from typing import Final

MIB: Final = 2**20

MAX_ROWS: Final = 8_000_000
"""In one request. Two bytes can make a row that takes 64 once parsed, so size alone is no bound."""

MAX_AUCTIONS: Final = 100_000
MAX_FINDINGS: Final = 10_000
MAX_DIFFERENCES: Final = 1_000_000
MAX_PRICE_RULE_LENGTH: Final = 1000


@dataclass(frozen=True)
class Limits:
    """The bounds that an operator can set.

    Attributes:
        message_bytes: Of a request or a reply. The default fits a Check of 5M orders and as many
            trades in columns.
        calls: Accepted at once, running or waiting.
        workers: Calls whose request or reply may be in memory at once.
        transfer_seconds: The time that a client has to send its request, and to take its reply.
    """

    message_bytes: int = 384 * MIB
    calls: int = 128
    workers: int = 8
    transfer_seconds: float = 30


class LimitError(Exception):
    """A call is past one of the bounds."""


def require_batch_size(auctions: int) -> None:
    if auctions > MAX_AUCTIONS:
        raise LimitError(f"a batch holds at most {MAX_AUCTIONS:,} auctions: split it")
