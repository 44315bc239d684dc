"""Opens a file, a pipe or a gzip stream as bytes that can be read more than once."""

import gzip
import hashlib
import os
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO

from callcross_audit._errors import AuditError
from callcross_audit._files import limits


@dataclass(frozen=True)
class Source:
    """A file: `label` is as the user wrote it, and `path` holds in any working directory."""

    label: str
    path: str

    @classmethod
    def of(cls, path: str | os.PathLike[str]) -> "Source":
        given = os.fspath(path)
        if given == "-":
            return cls("standard input", given)
        # A name that is not in the system's encoding must still be printable.
        label = os.fsencode(given).decode(errors="backslashreplace")
        return cls(label, given if os.path.isabs(given) else os.path.join(os.getcwd(), given))

    @property
    def name(self) -> str:
        return os.path.basename(self.label)

    @property
    def suffix(self) -> str:
        """The extension, in lower case and without ".gz"."""
        return os.path.splitext(self.name.lower().removesuffix(".gz"))[1]

    @property
    def stem(self) -> str:
        name = self.name[:-3] if self.name.lower().endswith(".gz") else self.name
        return os.path.splitext(name)[0]


@contextmanager
def opened(source: Source, *, digest: bool) -> Iterator[tuple[IO[bytes], str | None]]:
    """The decompressed content and, if asked for, the SHA-256 of the file as it is stored."""
    label = source.label
    try:
        with ExitStack() as stack:
            stream: IO[bytes]
            if source.path == "-":
                stream = sys.stdin.buffer
            else:
                stream = stack.enter_context(open(source.path, "rb"))
            if not stream.seekable():
                stream = _spool(stream.read, stack, lambda size: limits.require_size(label, size))
            limits.require_size(label, size_of(stream))
            sha256 = _sha256(stream) if digest else None
            if peek(stream, 2) == b"\x1f\x8b":
                stream = _gunzip(stream, stack, label)
            yield stream, sha256
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise AuditError(f"{label}: the gzip file is damaged or cut short: {error}") from None
    except OSError as error:
        raise AuditError(f"{label}: {error.strerror or error}") from None


def peek(stream: IO[bytes], size: int) -> bytes:
    start = stream.read(size)
    stream.seek(0)
    return start


def size_of(stream: IO[bytes]) -> int:
    size = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    return size


def sha256_of(path: str) -> str:
    with open(path, "rb") as stream:
        return _sha256(stream)


def _sha256(stream: IO[bytes]) -> str:
    digest = hashlib.sha256()
    while piece := stream.read(2**20):
        digest.update(piece)
    stream.seek(0)
    return digest.hexdigest()


def _gunzip(packed: IO[bytes], stack: ExitStack, label: str) -> IO[bytes]:
    with gzip.GzipFile(fileobj=packed, mode="rb") as unpacked:
        return _spool(
            unpacked.read, stack, lambda size: limits.require_expansion(label, packed.tell(), size)
        )


def _spool(
    read: Callable[[int], bytes], stack: ExitStack, require_size: Callable[[int], None]
) -> IO[bytes]:
    """A copy that moves to disk as it grows, so a limit is met before memory runs out."""
    copy = stack.enter_context(tempfile.SpooledTemporaryFile(2**24))  # noqa: SIM115
    while piece := read(2**20):
        copy.write(piece)
        require_size(copy.tell())
    copy.seek(0)
    return copy
