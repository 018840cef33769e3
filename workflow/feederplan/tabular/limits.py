"""How large a table may be."""

from feederplan.errors import InputError

MAX_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_ROWS = 3_000_000
MAX_CELLS = 30_000_000
MAX_ROWS_ABOVE_HEADER = 500


def require_size(name: str, *, rows: int = 0, cells: int = 0, size: int = 0, unpacked: int = 0) -> None:
    for count, limit, what in (
        (size, MAX_BYTES, "bytes"),
        (unpacked, MAX_UNPACKED_BYTES, "bytes when unpacked"),
        (rows, MAX_ROWS, "rows"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"{name} has more than {limit:,} {what}. Keep only the rows and columns that you need.")
