"""Split the text of a MATLAB file into statements, without comments and with their line numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from feederplan.errors import InputError

# A quote after a name or a bracket is MATLAB's transpose, and starts no text.
_TOKEN = re.compile(r"""(?<![\w)\]}.'])'(?:[^']|'')*'|"[^"]*"|[%#].*|\.\.\..*|[\[\](){};,]""")
_PAIRS = {"]": "[", ")": "(", "}": "{"}


@dataclass(frozen=True)
class Statement:
    rows: list[tuple[int, str]]
    """The line number and text of each row; only a matrix or a cell array has more than one."""

    @property
    def line(self) -> int:
        return self.rows[0][0]

    @property
    def text(self) -> str:
        return ";".join(text for _, text in self.rows).strip()


def split_statements(text: str, where: object) -> Iterator[Statement]:
    rows: list[tuple[int, str]] = []
    opened: list[tuple[str, int]] = []
    pieces: list[str] = []
    first = 0
    for number, line in _outside_block_comments(text):
        first = first if "".join(pieces).strip() else number
        for piece, mark in _pieces(line):
            pieces.append(piece)
            if mark in _PAIRS.values():
                opened.append((mark, number))
            elif mark in _PAIRS and (not opened or opened.pop()[0] != _PAIRS[mark]):
                raise InputError(f"{where}, line {number}: this '{mark}' closes nothing. Check the brackets.")
            if mark not in (";", "\n") and (mark != "," or opened):
                pieces.append(mark)
                continue
            if row := "".join(pieces).strip():
                rows.append((first, row))
            pieces, first = [], number
            if rows and not opened:
                yield Statement(rows)
                rows = []
    if opened:
        mark, number = opened[0]
        raise InputError(f"{where}, line {number}: this '{mark}' is never closed. The file may be cut short.")
    if row := "".join(pieces).strip():
        yield Statement([(first, row)])


def _outside_block_comments(text: str) -> Iterator[tuple[int, str]]:
    depth = 0
    for number, line in enumerate(re.split(r"\r*\n|\r", text), start=1):
        mark = line.strip()
        if mark in ("%{", "#{"):
            depth += 1
        elif depth and mark in ("%}", "#}"):
            depth -= 1
        elif not depth:
            yield number, line


def _pieces(line: str) -> Iterator[tuple[str, str]]:
    """Each run of text with the mark that follows it. The last mark is a line end, or a space if the line goes on."""
    start = 0
    for token in _TOKEN.finditer(line):
        before, start = line[start : token.start()], token.end()
        if token[0][0] in "%#.":
            yield before, " " if token[0][0] == "." else "\n"
            return
        yield before, token[0]
    yield line[start:], "\n"
