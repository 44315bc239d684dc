from typing import Any

import numpy as np

from callcross._arrays import Records

def volume_bound(bids: Records, asks: Records, price: int) -> int: ...
def curves(bids: Records, asks: Records) -> np.recarray[Any, np.dtype[np.void]]: ...
