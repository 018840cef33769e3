"""How often each branch fails, and the switchgear at its ends."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from feederplan.network.measures.links import Link
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.measure import Measure

BY_HAND, REMOTE = 1, 2
"""How a switch is worked. One that is remote can be worked by hand too."""

End = tuple[int, int]
"""Of a branch: the node there, and the node at its other end."""


class Failure(NamedTuple):
    per_year: float
    """Of each circuit."""
    repair_hours: float


@dataclass(frozen=True)
class Scheme:
    failures: dict[frozenset[int], list[Failure]]
    """By the two nodes of a branch."""
    switches: dict[End, int]
    """All that can be opened: a fuse by hand, and a breaker remotely."""
    protection: dict[End, str]

    def opens(self, end: End, means: int) -> bool:
        return self.switches.get(end, 0) >= means

    def switchable(self, links: Iterable[Link], means: int) -> frozenset[int]:
        """Their numbers."""
        return frozenset(number for number, link in enumerate(links) if self._can_switch(link, means))

    def _can_switch(self, link: Link, means: int) -> bool:
        """Whether it can be opened or, if it is open, be closed."""
        if link.open_ends() and means == BY_HAND:
            return True
        return any(self.opens((node, link.other_end(node)), means) for node in link.open_ends() or link.nodes)

    def with_measures(self, measures: Iterable[Measure], feeder: Feeder) -> "Scheme":
        switches = dict(self.switches)
        protection = dict(self.protection)
        on_branches = [
            (each.technology, feeder.node_of[each.bus], feeder.node_of[each.to_bus])
            for each in measures
            if each.to_bus is not None
        ]
        for kind, near, far in on_branches:
            if kind == "recloser":
                protection[near, far] = "recloser"
                switches[near, far] = REMOTE
            elif kind in ("switch", "tie"):
                switches.setdefault((near, far), BY_HAND)
        for kind, near, far in on_branches:
            ends = [end for end in ((near, far), (far, near)) if end in switches and protection.get(end) != "fuse"]
            if kind == "remote_control":
                switches |= dict.fromkeys(ends, REMOTE)
        return replace(self, switches=switches, protection=protection)


def scheme_of(sections: pd.DataFrame, feeder: Feeder, links: Iterable[Link]) -> Scheme:
    """From the run's `outage_sections.csv`. Each of `links` that is open has a switch there."""
    scheme = Scheme({}, {}, {})

    def add_switch(end: End, means: int) -> None:
        scheme.switches[end] = max(scheme.switches.get(end, 0), means)

    for row in sections.fillna("").to_dict("records"):
        start = feeder.node_of[row["from_bus"]]
        end = feeder.node_of[row["to_bus"]]
        if row["failures_per_year"]:
            failure = Failure(row["failures_per_year"], row["repair_hours"])
            scheme.failures.setdefault(frozenset((start, end)), []).append(failure)
        if row["protection"]:
            scheme.protection[start, end] = row["protection"]
            add_switch((start, end), BY_HAND if row["protection"] == "fuse" else REMOTE)
        for side, at in (("from", (start, end)), ("to", (end, start))):
            if row["switch"] in (side, "both"):
                add_switch(at, REMOTE if row["remote"] else BY_HAND)
    for link in links:
        for node in link.open_ends():
            add_switch((node, link.other_end(node)), BY_HAND)
    return scheme
