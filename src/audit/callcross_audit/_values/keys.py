"""Groups a table's rows by the columns that say which auction each belongs to."""

import unicodedata
from dataclasses import dataclass
from typing import Final

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from callcross_audit._arrow import to_arrow, to_numpy
from callcross_audit._files.grid import Chunk
from callcross_audit._values.times import dates
from callcross_audit._vocabulary import KEYS

Key = tuple[str, ...]
Index = NDArray[np.intp]

_ROLES: Final = ("file", *KEYS)


@dataclass(frozen=True)
class Groups:
    """The rows of each key, in the file's order. A key has a part for each of `roles`."""

    roles: tuple[str, ...]
    rows: dict[Key, Index]


def group_rows(chunks: list[Chunk], roles: list[str]) -> Groups:
    count = sum(map(len, chunks))
    kept: list[str] = []
    keys: list[Key] = [()]
    codes = np.zeros(0, np.int32)
    for role in _ROLES:
        if role not in roles or not count:
            continue
        parts, which = _encode(chunks, role)
        if parts == [""]:
            continue
        if kept:
            pairs = to_arrow(codes.astype(np.int64) * len(parts) + which).dictionary_encode()
            used = [divmod(pair, len(parts)) for pair in pairs.dictionary.to_pylist()]
            keys, codes = [(*keys[key], parts[part]) for key, part in used], to_numpy(pairs.indices)
        else:
            keys, codes = [(part,) for part in parts], which
        kept.append(role)
    if len(keys) == 1:
        return Groups(tuple(kept), {keys[0]: np.arange(count)} if count else {})
    # NumPy's stable sort is a radix sort for 16 bits, and several times slower for more.
    order = np.argsort(codes.astype(np.uint16), kind="stable")
    if len(keys) > 2**16:
        order = order[np.argsort((codes[order] >> 16).astype(np.uint16), kind="stable")]
    ends = np.cumsum(sum(np.bincount(part, minlength=len(keys)) for part in _pieces(codes)))
    return Groups(tuple(kept), dict(zip(keys, np.split(order, ends[:-1]), strict=True)))


def _pieces(codes: NDArray[np.int32]) -> list[NDArray[np.int32]]:
    """For bincount, which copies what it is given into 64 bits."""
    return np.array_split(codes, 1 + len(codes) // 2**18)


def _encode(chunks: list[Chunk], role: str) -> tuple[list[str], NDArray[np.int32]]:
    """The column's different values, and which each row has."""
    encoded = pa.chunked_array([chunk.cells[role] for chunk in chunks]).dictionary_encode()
    written = encoded.chunk(0).dictionary.to_pylist()
    which = np.concatenate([to_numpy(chunk.indices) for chunk in encoded.chunks])
    numbers: dict[str, int] = {}
    merged = [numbers.setdefault(_canonical(text, role), len(numbers)) for text in written]
    if len(numbers) < len(written):
        which = np.array(merged, np.int32)[which]
    return list(numbers), which


def _canonical(text: str, role: str) -> str:
    """One spelling for what is surely the same."""
    if role == "date" and not text.isdigit() and len(days := dates(text)) == 1:
        return days[0].isoformat()
    return unicodedata.normalize("NFC", text)
