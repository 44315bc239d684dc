from typing import Any

import numpy as np

from callcross._arrays import Table

def volume_bound(bids: Table, asks: Table, price: int) -> int: ...
def curves(bids: Table, asks: Table) -> np.recarray[Any, np.dtype[np.void]]: ...
