"""The radial feeder that all later stages work on."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.errors import InputError, listing
from feederplan.files import StrPath, read_json, write_json


@dataclass(frozen=True, eq=False)
class Feeder:
    """A tree of nodes, in per unit on 1 MVA. Arrays are `(node,)` unless stated.

    Node 0 is the slack and every parent comes before its children. Branch `i` feeds node `i`, so entry 0 of a branch
    array is unused. From the parent, a branch is: a shunt, an ideal transformer, a series impedance, a shunt.
    Shunts are given as the power that they draw at 1 p.u.; cable charging is negative.
    """

    name: str
    buses: Ints
    """The user's number of each node."""
    parent: Ints
    r_pu: Floats
    x_pu: Floats
    ratio: Floats
    """Squared voltage behind the ideal transformer, over the parent's; 1 for a line."""
    head_mw: Floats
    """The branch's shunt at the parent, on the parent's voltage."""
    head_mvar: Floats
    tail_mw: Floats
    """The branch's shunt at the node."""
    tail_mvar: Floats
    limit_mva: Floats
    """Holds at both ends of the branch; infinite where there is none."""
    shunt_mw: Floats
    """All other shunts at the node, such as capacitors and lines that are open at their far end."""
    shunt_mvar: Floats
    shunt_loss_mw: Floats
    """The part of `shunt_mw` that is network loss."""
    load_mw: Floats
    load_mvar: Floats
    generation_mw: Floats
    """`(3, node)`: existing generation that is constant, that follows the wind, and that follows the sun."""
    generation_mvar: Floats
    slack_voltage_pu: float
    min_voltage_pu: float
    max_voltage_pu: float
    export_limit_mw: float
    """Infinite where there is none."""
    names: tuple[str, ...] = ()
    """The user's name of each node; empty where the source has none."""
    joined: tuple[tuple[int, int], ...] = ()
    """`(bus, node)` for further buses that closed switches join to a node."""
    notes: tuple[str, ...] = ()
    """Assumptions that the import made, for the user to see."""

    def __len__(self) -> int:
        return len(self.buses)

    @cached_property
    def node_of(self) -> dict[int, int]:
        return {int(bus): node for node, bus in enumerate(self.buses)} | dict(self.joined)

    def nodes(self, buses: Any, where: str) -> Ints:
        """The nodes of the user's buses; `where` names the key or file that they come from."""
        if unknown := [int(bus) for bus in buses if bus not in self.node_of]:
            raise InputError(
                f"{where}: the feeder has no bus {listing(unknown)}. "
                f"Its buses are numbered from {min(self.node_of)} to {max(self.node_of)}."
            )
        return np.array([self.node_of[bus] for bus in buses], dtype=np.int64)

    @cached_property
    def drawn_mw(self) -> Floats:
        """All shunts at each node, branch ends included."""
        return self.shunt_mw + self._branch_ends(self.head_mw, self.tail_mw)

    @cached_property
    def drawn_mvar(self) -> Floats:
        return self.shunt_mvar + self._branch_ends(self.head_mvar, self.tail_mvar)

    @cached_property
    def lost_mw(self) -> Floats:
        """The part of `drawn_mw` that is network loss."""
        return self.shunt_loss_mw + self._branch_ends(self.head_mw, self.tail_mw)

    def _branch_ends(self, head: Floats, tail: Floats) -> Floats:
        return tail + np.bincount(self.parent[1:], head[1:], len(self))

    def demand(self, load: Floats, wind: Floats, pv: Floats) -> tuple[Floats, Floats]:
        """Load less existing generation, MW and Mvar `(node, hour)`, from per-unit series `(hour,)`."""
        drivers = np.stack([np.ones_like(load), wind, pv])
        return (
            np.outer(self.load_mw, load) - self.generation_mw.T @ drivers,
            np.outer(self.load_mvar, load) - self.generation_mvar.T @ drivers,
        )

    def write(self, path: StrPath) -> None:
        content = {item.name: getattr(self, item.name) for item in fields(self)}
        for key in _UNLIMITED:
            content[key] = np.where(np.isinf(content[key]), np.array(None), content[key])
        write_json(path, content)


_UNLIMITED = ("limit_mva", "export_limit_mw")  # JSON has no infinity, so these store null


def read_feeder(path: StrPath) -> Feeder:
    content = read_json(path)
    for key in _UNLIMITED:
        content[key] = np.nan_to_num(np.array(content[key], dtype=float), nan=np.inf).tolist()
    content |= {key: tuple(content[key]) for key in ("names", "notes")}
    content["joined"] = tuple(map(tuple, content["joined"]))
    arrays: dict[str, Any] = {key: np.array(value) for key, value in content.items() if isinstance(value, list)}
    return Feeder(**content | arrays)
