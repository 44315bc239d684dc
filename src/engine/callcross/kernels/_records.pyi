from typing import TypeGuard

import numpy as np
from numpy.typing import NDArray

ORDER: np.dtype[np.void]
TRADE: np.dtype[np.void]
EVENT: np.dtype[np.void]

def is_ready(data: object, dtype: np.dtype[np.void]) -> TypeGuard[NDArray[np.void]]: ...
