"""`InputError`, to and from its message."""

from typing import Final

import callcross as cc
from callcross_server.v1 import auction_pb2 as pb

ERROR_TRAILER: Final = "callcross-error-bin"

# A client may drop a status whose metadata passes 8 KB. The cause travels three times, and
# escaping can triple it.
_MAX_CAUSE_BYTES: Final = 800


def write_error(error: cc.InputError) -> pb.Error:
    cause = error.cause.encode()[:_MAX_CAUSE_BYTES].decode(errors="ignore")
    if error.side is None:
        field = f"rules.{error.field}" if error.field else ""
    else:
        field = f"{error.side}s.{error.field}" if error.field else f"{error.side}s"
    place = field if error.row is None else f"{field}, row {error.row}"
    return pb.Error(
        message=f"{place}: {cause}" if place else cause,
        field=field,
        row=error.row,
        other_row=error.other_row,
        cause=cause,
    )


def read_error(error: pb.Error) -> cc.InputError:
    table, _, field = error.field.partition(".")
    return cc.InputError(
        error.cause,
        side=None if table in ("", "rules") else table.removesuffix("s"),
        row=error.row if error.HasField("row") else None,
        field=field or None,
        other_row=error.other_row if error.HasField("other_row") else None,
    )
