"""Cuts a text file into blocks of whole lines in UTF-8, and parses them on every core."""

import codecs
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Final

import numpy as np

from callcross_audit._errors import AuditError
from callcross_audit._files import limits
from callcross_audit._files.grid import Chunk
from callcross_audit._files.source import peek
from callcross_audit._threads import in_order

BLOCK_BYTES: Final = 2**21

# UTF-32 comes first, since its little-endian mark starts as UTF-16's does.
_MARKS: Final = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
UNDECODABLE: Final = (
    "this text is not in the expected encoding; give the file's code page with --encoding, "
    "such as cp1252, cp1251, gbk or cp932"
)


class LineError(Exception):
    """A fault in a block, on a line counted from the block's start."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line

    def placed(self, label: str, first_line: int) -> AuditError:
        return AuditError(f"{label}, line {first_line + self.line}: {self}")


def blocks(stream: IO[bytes], encoding: str | None) -> Iterator[bytes]:
    """A byte that the encoding lacks is left invalid: it matters only in a column that is read."""
    rest = b""
    for piece in _pieces(stream, encoding):
        data = rest + piece
        if len(data) < BLOCK_BYTES:
            rest = data
            continue
        # With no line end at all, the block goes on to be refused for its length.
        cut = _cut(data) or len(data)
        yield data[:cut]
        rest = data[cut:]
    if rest:
        yield rest


def parse_blocks(
    label: str, first_line: int, texts: Iterable[bytes], parse: Callable[[bytes], tuple[Chunk, int]]
) -> list[Chunk]:
    """`parse` gives a block's rows, with lines counted from 0, and its number of lines."""

    def work(block: bytes) -> tuple[Chunk, int]:
        require_short_lines(block)
        chunk, lines = parse(block)
        return chunk.tidied(), lines

    chunks = []
    try:
        for chunk, lines in in_order(work, filter(None, texts)):
            chunk.move_down(first_line)
            first_line += lines
            chunks.append(chunk)
    except LineError as error:
        raise error.placed(label, first_line) from None
    return chunks


def require_short_lines(block: bytes) -> None:
    start = 0
    while len(block) - start > limits.LINE_BYTES:
        end = _line_start(block, start, start + limits.LINE_BYTES + 1)
        if not end:
            cause = f"the line is over the limit of {limits.size_text(limits.LINE_BYTES)}"
            raise LineError(len(block[:start].splitlines()), cause)
        start = end


def count_lines(block: bytes) -> int:
    ends = count(block, "\n")
    if b"\r" in block:
        content = np.frombuffer(block, np.uint8)
        after_returns = content.take(np.flatnonzero(content == ord("\r")) + 1, mode="clip")
        ends += int(np.count_nonzero(after_returns != ord("\n")))
    return ends + (block[-1:] not in b"\r\n")


def count(block: bytes, character: str) -> int:
    """Several times faster than `bytes.count`, and it releases the GIL."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(character)))


def _pieces(stream: IO[bytes], encoding: str | None) -> Iterator[bytes]:
    start = peek(stream, 4)
    encoding = _encoding(start, encoding)
    if encoding in ("utf-8", "utf-8-sig"):
        stream.seek(3 if start.startswith(codecs.BOM_UTF8) else 0)
        yield from iter(lambda: stream.read(BLOCK_BYTES), b"")
        return
    pieces = iter(lambda: stream.read(BLOCK_BYTES), b"")
    for text in codecs.iterdecode(pieces, encoding, "replace"):
        yield text.encode(errors="surrogatepass").replace("\ufffd".encode(), b"\xff")


def _encoding(start: bytes, given: str | None) -> str:
    """What the file shows of itself outranks what was given, which may be for another file."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in start]
    if zeros in ([False, True] * 2, [True, False] * 2):
        return "utf-16-be" if zeros[0] else "utf-16-le"
    encoding = codecs.lookup(given or "utf-8").name
    # These two start with a mark, and this file has none.
    return "utf-8" if encoding in ("utf-16", "utf-32") else encoding


def _cut(data: bytes) -> int:
    """The end of the last line that is not inside quotes, or failing that of the last line."""
    # The last byte may be the first half of a CRLF.
    cut = _line_start(data, 0, len(data) - 1)
    cut += data[cut - 1 : cut + 1] == b"\r\n"
    last = cut
    quotes = count(data, '"') - data.count(b'"', cut) if b'"' in data else 0
    for _ in range(100):
        if quotes % 2 == 0:
            return cut or last
        earlier = _line_start(data, 0, data.rfind(b'"', 0, cut))
        quotes -= data.count(b'"', earlier, cut)
        cut = earlier
    return last


def _line_start(data: bytes, start: int, end: int) -> int:
    """Where the last line in this stretch starts; 0 if the stretch has no line end."""
    feed = data.rfind(b"\n", start, end)
    return max(feed, data.rfind(b"\r", max(feed, start), end)) + 1
