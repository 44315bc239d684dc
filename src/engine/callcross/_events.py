"""The codes in an `EVENT` array. None is 0, so a row that was never filled in is refused."""

from enum import IntEnum


class Action(IntEnum):
    ADD = 1
    AMEND = 2
    CANCEL = 3


class Side(IntEnum):
    BID = 1
    ASK = 2
