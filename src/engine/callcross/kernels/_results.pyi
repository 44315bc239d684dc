import numpy as np
from numpy.typing import NDArray
from typing_extensions import disjoint_base

@disjoint_base
class Clearing:
    def __init__(
        self,
        *,
        price: int | None,
        price_range: tuple[int | None, int | None] | None,
        volume: int,
        surplus: int | None,
    ) -> None: ...
    @property
    def price(self) -> int | None: ...
    @property
    def price_range(self) -> tuple[int | None, int | None] | None: ...
    @property
    def volume(self) -> int: ...
    @property
    def surplus(self) -> int | None: ...

@disjoint_base
class MatchResult(Clearing):
    def __init__(
        self,
        *,
        price: int | None,
        price_range: tuple[int | None, int | None] | None,
        volume: int,
        surplus: int | None,
        trades: NDArray[np.void],
        bid_fills: NDArray[np.int64],
        ask_fills: NDArray[np.int64],
    ) -> None: ...
    @property
    def trades(self) -> NDArray[np.void]: ...
    @property
    def bid_fills(self) -> NDArray[np.int64]: ...
    @property
    def ask_fills(self) -> NDArray[np.int64]: ...
