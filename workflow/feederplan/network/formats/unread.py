"""What a file holds and the reader does not use, gathered into one note."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from feederplan.errors import listing
from feederplan.network.model.feeder import WARNING

MOST_NAMES = 20
"""Of one kind in one place: a note must stay short enough to be read."""


class _Group(NamedTuple):
    kind: str
    within: str
    matters: bool


@dataclass
class Unread:
    source: str
    """The file or the folder, as messages call it."""
    _names: dict[_Group, list[str]] = field(default_factory=dict)

    def add(self, kind: str, names: Iterable[object], *, within: str = "", matters: bool = False) -> None:
        """`kind` is a noun such as `column`, and `within` their table. What `matters` could change the results."""
        for name in map(str, names):
            known = self._names.setdefault(_Group(kind, within, matters), [])
            if name not in known:
                known.append(name)

    def are_read(self, kind: str, names: Collection[str]) -> None:
        """After all, in whichever table."""
        left = {
            group: [name for name in known if group.kind != kind or name not in names]
            for group, known in self._names.items()
        }
        self._names = {group: known for group, known in left.items() if known}

    def notes(self) -> list[str]:
        """A warning of all that matters, and a note of the rest."""
        notes = []
        if weighty := self._described(matters=True):
            notes.append(f"{WARNING}Not read from {self.source}, though it may change the results: {weighty}.")
        if others := self._described(matters=False):
            notes.append(f"Not read from {self.source}: {others}.")
        return notes

    def _described(self, matters: bool) -> str:
        parts = []
        for group, names in self._names.items():
            if group.matters == matters:
                kind = group.kind if len(names) == 1 else f"{group.kind}s"
                place = f" of {group.within}" if group.within not in ("", self.source) else ""
                parts.append(f"{kind} {listing(names, MOST_NAMES)}{place}")
        return "; ".join(parts)


def contents_of(folder: Path) -> list[Path]:
    """Its files and folders, but for hidden ones."""
    return sorted(folder.glob("[!.]*"))
