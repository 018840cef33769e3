"""What each link may become, and which capacitor banks may be added."""

from dataclasses import dataclass, fields, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Bools, Floats, Ints
from feederplan.dispatch.fast.wires import BRANCH_ROWS, LIMIT_MVA, shunts_of
from feederplan.dispatch.layout import without_stub
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.measure import Measure
from feederplan.network.model.regulator import Regulator
from feederplan.network.model.sweep.grid import RATIO, TAIL_MVAR, TAIL_MW
from feederplan.search.measures.choice import NONE
from feederplan.search.measures.options import Options

MOST_BANK_STATES = 1500  # banks x stages in all; beyond it, the stages below a link are not counted


@dataclass(frozen=True, eq=False)
class Variants:
    """The things that one link may become. The last axis of every array is the variant."""

    annual: Floats
    """The annuity of its measures."""
    branch: Floats
    """`(BRANCH_ROWS, variant)`. An open line has only the shunt of its stub."""
    head: Ints
    tail: Ints
    is_closed: Bools
    head_tap: Floats
    """`(2, variant)`: the least and the most squared ratio of a tap changer at that end; 1 for none."""
    tail_tap: Floats
    band: Floats
    """`(2, variant)`: the squared voltages between which a tap changer rests; infinite for none."""

    @property
    def regulates(self) -> Bools:
        return np.isfinite(self.band[0])

    def only(self, kept: Bools) -> "Variants":
        return Variants(*(getattr(self, item.name)[..., kept] for item in fields(self)))


class Banks(NamedTuple):
    most: int
    mvar: Floats
    """`(size,)`: of one bank."""
    annual: Floats
    """`(size,)`"""
    levels: Ints
    """`(size,)`: by how many it raises the level of each link above it."""
    level_mvar: Floats
    """`(2, level)`: the range of all banks below a link."""
    may_stand: Bools
    """`(node,)`"""
    constant_power: bool


@dataclass(frozen=True, eq=False)
class Choices:
    """Nodes are those of `feeder`, which has no measures."""

    feeder: Feeder
    feeding: dict[int, Variants]
    """By the node that each link feeds as the grid stands."""
    ties: list[Variants]
    """The open lines that may close."""
    in_loop: Bools
    """`(node,)`: moving open points can change what its link carries."""
    shunts: Floats
    """As `shunts_of` gives them, without the stubs of the ties."""
    banks: Banks
    levels: Bools
    """`(node, level)`: those that the banks at and below each node may have."""

    def undecided_links(self) -> list[int]:
        """The nodes whose link is in no loop, and has several variants left."""
        return [node for node, link in self.feeding.items() if len(link.annual) > 1 and not self.in_loop[node]]

    def highest_limits_mva(self) -> Floats:
        """`(node,)`: of the link into each. The ties at the slack are added to one of its links."""
        limits = np.array([self.feeder.limit_mva[0], *(link.branch[LIMIT_MVA].max() for link in self.feeding.values())])
        limits[1] += sum(tie.branch[LIMIT_MVA].max() for tie in self.ties if 0 in (tie.head[0], tie.tail[0]))
        return limits

    def with_only(self, node: int, kept: Bools) -> "Choices":
        """Of the variants of this node's link."""
        return replace(self, feeding=self.feeding | {node: self.feeding[node].only(kept)})


def choices_of(options: Options) -> Choices:
    feeder = options.catalogue.feeder
    layout = options.layout(NONE)
    assert layout is not None
    ties = [number for number in options.switches if not options.links[number].closed]
    in_loops = set(ties).union(*(layout.links_between(options.links[number].nodes) for number in ties))
    shunts = shunts_of(feeder)
    for number in ties:
        shunts = without_stub(shunts, options.links[number])
    nodes = range(1, len(feeder))  # Link `node - 1` feeds each.
    banks = _banks_of(options)
    return Choices(
        feeder=feeder,
        feeding={node: _variants_of(options, node - 1, node - 1 in in_loops) for node in nodes},
        ties=[_variants_of(options, number, in_loop=True) for number in ties],
        in_loop=np.array([False, *(node - 1 in in_loops for node in nodes)]),
        shunts=shunts,
        banks=banks,
        levels=np.ones((len(feeder), banks.level_mvar.shape[1]), bool),
    )


def _variants_of(options: Options, number: int, in_loop: bool) -> Variants:
    """The first is the link with no measure, if that is closed."""
    link = options.links[number]
    on_link = [group for group in options.alternatives if options.link_of.get(group[0]) == number]
    closing = () if link.closed else (options.switches[number],)
    directions = (0, 1) if in_loop and link.table == "line" else (0,)
    own_regulator = next((one for one in options.catalogue.feeder.regulators if one.node == number + 1), None)
    found = []
    for picked in product(*([None, *group] for group in on_link)):
        measures = tuple(measure for measure in picked if measure)
        investment = options.investment(frozenset([*measures, *closing]))
        if options.budget is not None and investment.outlay > options.budget:
            continue
        branches = options.changed_branch(number, measures) if measures else options.base_branches[number]
        regulator = next((options.regulators[one] for one in measures if one in options.regulators), own_regulator)
        for backward in directions:
            head, tail = link.nodes[::-1] if backward else link.nodes
            found.append(_variant(investment.annual, branches[backward], head, tail, regulator))
    if in_loop and number in options.switches:
        found.append(_opened(options, number))
    return Variants(*(np.concatenate([getattr(one, item.name) for one in found], axis=-1) for item in fields(Variants)))


def _variant(annual: float, branch: Floats, head: int, tail: int, regulator: Regulator | None) -> Variants:
    no_tap = np.ones((2, 1))
    plain = Variants(
        annual=np.array([annual]),
        branch=branch[:, None],
        head=np.array([head]),
        tail=np.array([tail]),
        is_closed=np.array([True]),
        head_tap=no_tap,
        tail_tap=no_tap,
        band=np.array([[-np.inf], [np.inf]]),
    )
    if regulator is None:
        return plain
    tap = regulator.factors[[0, -1], None]
    return replace(
        plain,
        head_tap=tap if regulator.upstream else no_tap,
        tail_tap=no_tap if regulator.upstream else tap,
        band=np.array([[regulator.lower_pu], [regulator.upper_pu]]) ** 2,
    )


def _opened(options: Options, number: int) -> Variants:
    link = options.links[number]
    annual = options.investment(frozenset([options.switches[number]])).annual if link.closed else 0.0
    tail, admittance = link.stub or (link.nodes[1], 0j)
    branch = np.zeros(BRANCH_ROWS)
    branch[[RATIO, TAIL_MW, TAIL_MVAR]] = 1.0, admittance.real, -admittance.imag
    return replace(_variant(annual, branch, link.other_end(tail), tail, None), is_closed=np.array([False]))


def _banks_of(options: Options) -> Banks:
    feeder = options.catalogue.feeder
    keys = options.catalogue.config.capacitors
    buses = options.bank_buses if "capacitors" in options.catalogue.config.allow else []
    most = min(keys.most_banks, len(buses))
    stages = np.arange(1, keys.most_steps + 1) if most else np.zeros(0, np.int64)
    banks = [Measure("capacitor", buses[0], None, count * keys.step_kvar) for count in stages]
    step_mvar = keys.step_kvar / 1000
    all_stages = most * keys.most_steps
    is_counted = most * all_stages <= MOST_BANK_STATES
    level_stages = np.tile(np.arange(all_stages + 1), (2, 1)) if is_counted else np.array([[0], [all_stages]])
    return Banks(
        most=most,
        mvar=step_mvar * stages.astype(float),
        annual=np.array([options.investment(frozenset([bank])).annual for bank in banks]),
        levels=stages * is_counted,
        level_mvar=level_stages * step_mvar,
        may_stand=np.isin(feeder.buses, buses),
        constant_power=keys.constant_power,
    )
