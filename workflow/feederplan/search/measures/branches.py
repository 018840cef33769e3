"""What a link becomes under its measures, by the import's own formulas and with no pandapower in between."""

from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np
import pandas as pd

from feederplan.arrays import Floats
from feederplan.config.network import NetworkConfig
from feederplan.dispatch.fast.wires import BRANCH_ROWS, LIMIT_MVA, RATED_HEAD, RATED_TAIL
from feederplan.network.measures.catalogue import Catalogue
from feederplan.network.measures.links import Link, Row
from feederplan.network.model.measure import Measure
from feederplan.network.model.regulator import Regulator
from feederplan.network.model.sweep.grid import HEAD_MVAR, HEAD_MW, RATIO, TAIL_MVAR, TAIL_MW, R, X
from feederplan.network.reduction.branches import Branch, line, transformer
from feederplan.network.reduction.reduce import as_one_branch
from feederplan.network.reduction.taps import regulator_of


def both_directions(catalogue: Catalogue, network: NetworkConfig, link: Link, measures: Sequence[Measure]) -> Floats:
    """`(2, BRANCH_ROWS)`: the link as one branch, fed from its first node and from its second."""
    return _as_table(catalogue, network, link, _changed_rows(catalogue, link, measures))


def circuits_of(catalogue: Catalogue, link: Link, measures: Sequence[Measure]) -> int:
    return max(round(sum(row["parallel"] for row in _changed_rows(catalogue, link, measures))), 1)


def with_one_circuit_less(
    catalogue: Catalogue, network: NetworkConfig, link: Link, measures: Sequence[Measure]
) -> Floats:
    """Like `both_directions`, without the strongest of its several circuits."""
    rows = _changed_rows(catalogue, link, measures)
    strongest = max(rows, key=lambda row: row["max_i_ka" if link.table == "line" else "sn_mva"])
    left = [row | {"parallel": row["parallel"] - 1} if row is strongest else row for row in rows]
    return _as_table(catalogue, network, link, [row for row in left if row["parallel"] > 0])


def _as_table(catalogue: Catalogue, network: NetworkConfig, link: Link, rows: list[Row]) -> Floats:
    highest_pu = max(catalogue.feeder.slack_voltage_pu, catalogue.feeder.max_voltage_pu)
    branch = as_one_branch(_from_first_node(catalogue, link, rows), network, highest_pu)
    return np.array([_numbers(branch), _numbers(branch.reversed())])


def new_regulator(catalogue: Catalogue, link: Link, tap_changer: Measure) -> Regulator:
    """Raises `InputError` if the link's transformers cannot regulate."""
    rows = _changed_rows(catalogue, link, [tap_changer])
    first = _from_first_node(catalogue, link, rows)[0]
    return regulator_of(catalogue.net, link.nodes[1], first, pd.DataFrame(rows).set_index("Index"))


def _changed_rows(catalogue: Catalogue, link: Link, measures: Sequence[Measure]) -> list[Row]:
    rows = link.rows
    for measure in measures:
        rows = [row | change for row, change in zip(rows, catalogue.changes(measure), strict=True)]
    return rows


def _from_first_node(catalogue: Catalogue, link: Link, rows: list[Row]) -> list[Branch]:
    branches = []
    for row in rows:
        if link.table == "line":
            branch = line(SimpleNamespace(**row), catalogue.kv, catalogue.net.f_hz)
        else:
            branch = transformer(SimpleNamespace(**row), catalogue.kv)
        forward = catalogue.feeder.node_of[branch.start] == link.nodes[0]
        branches.append(branch if forward else branch.reversed())
    return branches


def _numbers(branch: Branch) -> Floats:
    numbers = np.zeros(BRANCH_ROWS)
    numbers[[R, X]] = branch.z.real, branch.z.imag
    numbers[RATIO] = branch.turns**2
    numbers[[HEAD_MW, HEAD_MVAR]] = branch.head.real, -branch.head.imag
    numbers[[TAIL_MW, TAIL_MVAR]] = branch.tail.real, -branch.tail.imag
    numbers[LIMIT_MVA] = branch.limit_mva
    numbers[[RATED_HEAD, RATED_TAIL]] = branch.rated
    return numbers
