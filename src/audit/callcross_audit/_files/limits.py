"""How large an input may be. Each limit is far above real use."""

from typing import Final

from callcross_audit._errors import AuditError

FILE_BYTES: Final = 8 * 2**30
LINE_BYTES: Final = 2**20
WORKBOOK_BYTES: Final = 2**30
SHEET_CELLS: Final = 30_000_000

# Market data packs 3 to 30 times. A file that packs far better is refused while it is still small.
EXPANSION: Final = 200
FREE_EXPANSION_BYTES: Final = 32 * 2**20


def require_size(label: str, size: int) -> None:
    if size > FILE_BYTES:
        raise AuditError(
            f"{label}: the file is over the limit of {size_text(FILE_BYTES)}; "
            "split it by day or symbol into a folder"
        )


def require_expansion(label: str, packed: int, unpacked: int, most: int | None = None) -> None:
    most = most or FILE_BYTES
    if unpacked > most:
        raise AuditError(f"{label}: decompressed, the file is over the limit of {size_text(most)}")
    if unpacked > FREE_EXPANSION_BYTES + EXPANSION * packed:
        raise AuditError(
            f"{label}: decompressed, the file is over the limit of {EXPANSION} times its size; "
            "if it is genuine, save it as plain CSV"
        )


def size_text(size: int) -> str:
    return f"{size / 2**30:g} GiB" if size >= 2**30 else f"{size / 2**20:g} MiB"
