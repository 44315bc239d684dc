"""Moves columns between Arrow and NumPy through their buffers.

pyarrow's own conversions import pandas wherever it is installed, which takes longer than most
audits do. No array here has nulls: the readers turn those into empty text.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Texts: TypeAlias = Any
"""An Arrow array of strings."""

Ints: TypeAlias = NDArray[np.int64]
Index: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


def to_numpy(array: Any) -> NDArray[Any]:
    """An Arrow array of integers or booleans, read-only."""
    if array.type == pa.bool_():
        return to_numpy(array.cast(pa.uint8())).view(np.bool_)
    dtype = np.dtype(str(array.type))
    return np.frombuffer(
        array.buffers()[1] or b"", dtype, len(array), array.offset * dtype.itemsize
    )


def to_arrow(values: NDArray[Any]) -> Any:
    if values.dtype == np.bool_:
        return to_arrow(values.view(np.uint8)).cast(pa.bool_())
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def from_strings(strings: Sequence[str]) -> Texts:
    encoded = [string.encode() for string in strings]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(encoded), buffers).cast(pa.string())


def scalar(string: str) -> Any:
    return from_strings([string])[0]


def raw(texts: Texts) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    """The bytes of all the cells, and the offsets at which they start and end."""
    if not len(texts):
        return np.zeros(0, np.uint8), np.zeros(1, np.int32)
    _, offsets, data = texts.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(texts) + 1, texts.offset * 4)
    content = np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]]
    return content, bounds - bounds[0] if bounds[0] else bounds


def has_byte(texts: Texts, character: str) -> bool:
    return bool((raw(texts)[0] == ord(character)).any())


def distinct(texts: Texts) -> tuple[list[str], NDArray[np.int32]]:
    """The different values, and which of them each cell has."""
    encoded = texts.dictionary_encode()
    return encoded.dictionary.to_pylist(), to_numpy(encoded.indices)
