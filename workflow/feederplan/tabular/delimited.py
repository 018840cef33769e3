"""Rows of delimited text."""

import csv
import re
from collections.abc import Iterator
from itertools import chain

from feederplan.errors import InputError
from feederplan.tabular.body import Row

DELIMITERS = ",;\t|"
SPACE = " "
"""Runs of spaces or tabs: the delimiter of last resort."""
_END = "\x03"


def text_rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    if delimiter == SPACE:
        yield from ((line, row.split()) for line, row in enumerate(text.split("\n"), start=1))
        return
    # A quotation mark that is never closed swallows the rest of the file, and the end marker with it.
    lines = (f"{found[1]}\n" for found in re.finditer(r"(?m)^(.*)$", text))  # one at a time, which saves memory
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells == [_END]:
                    return
                break
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        pass
    raise InputError(f"{name}, row {line}: a quotation mark is never closed, or a cell is too long. Correct the row.")


def fit(header: list[str], below: list[list[str]]) -> tuple[bool, int, float]:
    """How well a delimiter splits a table: whether most rows are as wide as the header, that width, and the share."""
    rows = [cells for cells in below if "".join(cells).strip()]
    width = len(header)
    least = min(2, sum(1 for name in header if name.strip()))
    matches = sum(len(cells) >= least and not "".join(cells[width:]).strip() for cells in rows)
    share = matches / len(rows) if rows else 1.0
    # One column fits under any delimiter that the file lacks; but then the header has none in it either.
    unsplit = width == 1 and any(delimiter in header[0] for delimiter in DELIMITERS)
    return share > 0 and not unsplit and (share >= 0.5 or width > 1), width, share


def is_aligned(header: list[str], below: list[list[str]]) -> bool:
    """Whether spaces separate columns, and not the words of a name, a date from its time, or thousands."""
    rows = [cells for cells in below if cells]
    texts = [" ".join(cells) for cells in rows]
    if any(re.search(r"[;|]|, |,[^ ]*,|[.:][^ ]*,|,[^ ]*[.:]", text) for text in texts):
        return False
    grouped = all(re.fullmatch(r"\d{1,3}( \d{3})+([.,]\d*)?", text) for text in texts)
    return len(header) > 1 and not grouped and sum(len(cells) == len(header) for cells in rows) > 0.9 * len(rows)
