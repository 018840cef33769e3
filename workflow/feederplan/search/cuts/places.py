"""A space as one size for each device and node. Vectors are `(place,)`: `device x nodes + node`."""

from functools import cached_property

import numpy as np
from scipy import optimize, sparse

from feederplan.arrays import Bools, Floats, Ints
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.problem import Problem
from feederplan.search.space import Space


def per_mw(problem: Problem) -> Floats:
    """`(device,)`: the size that has a rating of 1 MW."""
    return 1000 / problem.devices.power_ratio


def usual_mw(problem: Problem) -> float:
    """The feeder's load, or its generation."""
    feeder = problem.feeder
    return float(max(np.abs(feeder.load_mw).sum(), feeder.nominal_generation_mw, 1e-4))


def usual_totals(problem: Problem) -> Floats:
    """`(device,)`: the size that is rated like `usual_mw`."""
    return per_mw(problem) * usual_mw(problem)


class Places:
    """Siblings share their candidates, and form a group. Other sites share none."""

    def __init__(self, space: Space, nodes: int, devices: int) -> None:
        self.space, self.nodes, self.devices = space, nodes, devices
        self.device, self.node = np.divmod(np.arange(devices * nodes), nodes)
        first = np.array([min([site, *space.siblings(site)]) for site in range(len(space))], dtype=np.int64)
        self.group = np.full(len(self.device), len(space))
        """Named after its first site; `len(space)` is no group, and has no room."""
        for site in np.unique(first[space.high > 0]):
            self.group[space.device[site] * nodes + space.candidates[site]] = site
        self.most = np.bincount(first, space.high > 0, len(space) + 1).astype(np.int64)
        """`(group,)`: units."""
        self.fewest = np.bincount(first, space.floor > 0, len(space) + 1).astype(np.int64)
        grouped = self.group < len(space)
        self.low, self.high = np.zeros((2, len(self.device)))
        self.low[grouped], self.high[grouped] = space.size_range(self.group[grouped], self.node[grouped])
        self.live: Bools = self.high > 0
        self.weights, self.site_weights = (
            np.pad(rows, ((0, 0), (0, 1)))[:, self.group] for rows in (space.weights, space.site_weights)
        )
        self.totals = 1.0 * (self.device == np.arange(devices)[:, None])
        """`(device, place)`"""

    def __len__(self) -> int:
        return len(self.device)

    def usual_sizes(self, problem: Problem) -> Floats:
        """A scale for each place."""
        return np.minimum(usual_totals(problem)[self.device] / 3, np.where(self.live, self.high, np.inf))

    def sizes(self, fleet: Fleet) -> Floats:
        return np.bincount(fleet.device * self.nodes + fleet.node, fleet.size, len(self)).astype(float)

    def units(self, size: Floats) -> Fleet:
        """Any sizes, as the solvers take them."""
        return Fleet(self.device[size > 0], self.node[size > 0], size[size > 0])

    def counts(self, size: Floats) -> Ints:
        return np.bincount(self.group[size > 0], minlength=len(self.most))

    def fleet(self, size: Floats) -> Fleet:
        """One entry a site, for sizes with no more units in a group than it has sites. They are made to fit."""
        space, built = self.space, np.flatnonzero(size > 0)
        node, sized = space.first_nodes(), np.zeros(len(space))
        for group in np.unique(self.group[built]):
            own = built[self.group[built] == group]
            sites = np.r_[group, space.siblings(group)][: len(own)]
            node[sites], sized[sites] = self.node[own], size[own]
        order = np.argsort(sized == 0, kind="stable")
        return space.fitted(node, sized, order)

    def by_site(self, size: Floats) -> tuple[Floats, ...]:
        """For each site, the size on each of its candidates."""
        _, nodes, sizes = self.fleet(size)
        return tuple(
            (own == node) * amount for own, node, amount in zip(self.space.candidates, nodes, sizes, strict=True)
        )

    def allowed(self, size: Floats) -> Floats:
        return self.sizes(self.fleet(size))

    @cached_property
    def spread_limits(self) -> tuple[sparse.csr_array, Floats]:
        """`rows @ size <= limits`, where a site may spread its size over its candidates."""
        groups = np.unique(self.group[self.live])
        member = sparse.csr_array(groups[:, None] == self.group, dtype=float)
        least, most = self.fewest[groups] * self.space.low[groups], self.most[groups] * self.space.high[groups]
        # A unit on a bus with a lower largest size takes up more of its site.
        taken_up = np.divide(np.append(self.space.high, 0.0)[self.group], self.high, where=self.live, out=0 * self.high)
        rows = sparse.vstack([member * taken_up, -member[least > 0], sparse.csr_array(self.weights)], format="csr")
        return rows, np.r_[most, -least[least > 0], self.space.limits]

    def under(self, site_costs: Floats) -> tuple[float, Floats]:
        """A constant and a cost per size that never exceed the `site_costs (place,)` of a plan."""
        needed = self.fewest[self.group] > 0
        first = np.unique(self.group[needed], return_index=True)[1]
        constant = site_costs[needed][first] @ self.fewest[self.group[needed][first]]
        return float(constant), np.divide(site_costs, self.high, out=np.zeros(len(self)), where=self.live & ~needed)

    def cheapest(self, margin: Floats) -> tuple[float, Floats]:
        """A bound on `margin @ size` over all spread sizes, and the sizes that reach it."""
        size, (rows, limits), high = np.zeros(len(self)), self.spread_limits, self.high[self.live]
        if not len(high):
            return 0.0, size
        rows, costs = rows[:, self.live] @ sparse.diags_array(high), margin[self.live] * high
        norm = np.maximum(abs(rows).sum(axis=1), 1e-12)
        rows, limits = sparse.diags_array(1 / norm) @ rows, limits / norm
        scale = 1e-4 * float(np.abs(costs).max()) or 1.0
        found = optimize.linprog(costs / scale, rows, limits, bounds=(0, 1))
        # Any shadow prices give a true bound, so the solver's tolerance cannot make it a false one.
        prices = -scale * found.ineqlin.marginals.clip(max=0) if found.success else np.zeros(len(limits))
        size[self.live] = high * (found.x if found.success else costs < 0)
        return float((costs + prices @ rows).clip(max=0).sum() - prices @ limits), size
