"""The relaxation's sizes: a column for each site and candidate bus, and the linear limits on them."""

import numpy as np
from scipy import optimize, sparse

from feederplan.arrays import Bools, Floats, Ints
from feederplan.dispatch.plan import Fleet
from feederplan.errors import SolverError
from feederplan.search.space import Space


class Columns:
    """Arrays are `(column,)`, and so are the masks that choose some of the columns."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.site = np.repeat(np.arange(len(space)), [len(nodes) for nodes in space.candidates])
        self.node = np.concatenate([np.zeros(0, np.int64), *space.candidates])
        self.live = space.high[self.site] > 0

    def fleet(self) -> Fleet:
        return Fleet(self.space.kind[self.site], self.node, self.space.high[self.site])

    def by_site(self, values: Floats) -> tuple[Floats, ...]:
        return tuple(values[self.site == site] for site in range(len(self.space)))

    def first_choice(self) -> Bools:
        """A few columns for each site, spread over its candidates, with room for its siblings."""
        chosen = np.zeros(len(self.site), dtype=bool)
        for site in range(len(self.space)):
            own = np.flatnonzero(self.site == site)
            count = min(2 + len(self.space.siblings(site)), len(own))
            chosen[own[np.arange(1, count + 1) * len(own) // count - 1]] = True
        return chosen & self.live

    def in_use(self, capacity: Floats) -> Bools:
        return capacity > 1e-3 * self.space.high[self.site]

    def best_of_site(self, margin: Floats, among: Bools) -> Bools:
        """For each site, the column of least margin."""
        chosen = np.zeros(len(among), dtype=bool)
        for site in np.unique(self.site[among]):
            chosen[np.where(among & (self.site == site), margin, np.inf).argmin()] = True
        return chosen

    def places(self, used: Bools) -> tuple[Fleet, Ints]:
        """Columns that share a technology and a node act as one unit. The units, and the unit of each used column."""
        kind, node, high = self.fleet().take(used)
        pairs, place = np.unique(np.column_stack([kind, node]), axis=0, return_inverse=True)
        place = place.ravel()  # NumPy 2.0.0 returns a column
        largest = np.zeros(len(pairs))
        np.maximum.at(largest, place, high)
        return Fleet(pairs[:, 0], pairs[:, 1], largest), place

    def limits(self, used: Bools) -> tuple[sparse.csr_array, Floats]:
        """Eqs. 24-26 and the budget, as `weights @ size <= limits` on the used columns, each row scaled to about 1."""
        space, (fleet, place), each = self.space, self.places(used), np.arange(used.sum())
        of_site = sparse.csr_array((np.ones(len(each)), (self.site[used], each)), (len(space), len(each)))
        of_place = sparse.csr_array((np.ones(len(each)), (place, each)))
        live, shared = np.flatnonzero(space.high > 0), np.flatnonzero(np.bincount(place) > 1)
        most = space.weights @ space.high
        reachable = np.flatnonzero(most > space.limits)
        rows = [of_site[live], -of_site[live], of_place[shared], sparse.csr_array(space.weights[reachable]) @ of_site]
        limits = np.r_[space.high[live], -space.floor[live], fleet.size[shared], space.limits[reachable]]
        scale = np.r_[space.high[live], space.high[live], fleet.size[shared], most[reachable]]
        return sparse.diags_array(1 / scale) @ sparse.vstack(rows, format="csr"), limits / scale

    def cheapest(self, margin: Floats, among: Bools) -> tuple[float, Bools]:
        """The least `margin @ size` within the limits, and the columns that it uses."""
        found = optimize.linprog(margin[among], *self.limits(among))
        if not found.success:
            raise SolverError(f"The limits on the sizes have no solution: {found.message}")
        taken = np.zeros(len(among), dtype=bool)
        taken[among] = found.x > 0
        return float(found.fun), taken
