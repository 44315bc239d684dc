"""The error for bad input."""


class InputError(ValueError):
    """Input that the engine refuses, with the place and the cause.

    Attributes:
        cause: What is wrong, without the place.
        side: "bid", "ask", "trade" or "event"; None for a fault in the rules.
        row: The row at fault, counted from 0, if there is one.
        field: The column, or the field of `Rules`, at fault.
        other_row: For a duplicate id, the row that has it first.
    """

    __module__ = "callcross"

    def __init__(
        self,
        cause: str,
        side: str | None = None,
        row: int | None = None,
        field: str | None = None,
        other_row: int | None = None,
    ) -> None:
        place = f"{side}s" if row is None else f"{side}s, row {row}"
        super().__init__(cause if side is None else f"{place}: {cause}")
        self.cause = cause
        self.side = side
        self.row = row
        self.field = field
        self.other_row = other_row

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.cause, self.side, self.row, self.field, self.other_row)
