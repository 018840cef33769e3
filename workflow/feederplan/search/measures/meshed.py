"""The grid with all its loops closed, and open points that follow from its flows."""

from collections.abc import Iterator

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.network.model.sweep.grid import R
from feederplan.search.measures.choice import Choice
from feederplan.search.measures.options import Options

LEAST_R_PU = 1e-7  # a branch with less counts as having this much
BLUR = 0.5  # the spread of the logarithm by which each flow is blurred, so that the trees differ
IN_A_LOOP = 1 - 1e-6  # of a link's resistance: between its ends there is less only if another path joins them


def laplacian(nodes: int, ends: Ints, r_pu: Floats) -> Floats:
    """`(node, node)`: the conductances of branches between `ends (2, branch)`."""
    incidence = np.zeros((len(r_pu), nodes))
    incidence[np.arange(len(r_pu)), ends] = [[1], [-1]]
    return incidence.T @ (incidence / np.maximum(np.abs(r_pu), LEAST_R_PU)[:, None])


def fresh_open_points(options: Options, mw: Floats, mvar: Floats) -> Iterator[Choice]:
    """As many sets as there are loops, for a demand `(node,)`. Each is a start that branch exchange may not reach.

    The line with the least flow opens, and the flows are found anew (Shirmohammadi and Hong, 1989).
    """
    random = np.random.default_rng(0)
    links = options.links
    ends = np.array([link.nodes for link in links]).T
    r_pu = np.maximum(np.abs(options.base_branches[:, 0, R]), LEAST_R_PU)
    may_switch = np.isin(np.arange(len(links)), list(options.switches))
    is_closed_now = np.array([link.closed for link in links])
    loops = int((may_switch & ~is_closed_now).sum())
    for _ in range(loops):
        closed = is_closed_now | may_switch
        for _ in range(loops):
            between = np.zeros((len(mw), len(mw)))
            between[1:, 1:] = np.linalg.inv(laplacian(len(mw), ends[:, closed], r_pu[closed])[1:, 1:])
            potential = between @ (mw + 1j * mvar)
            flow = np.abs(potential[ends[0]] - potential[ends[1]]) / r_pu * random.lognormal(0, BLUR, len(links))
            across = between.diagonal()[ends].sum(axis=0) - 2 * between[ends[0], ends[1]]
            may_open = closed & may_switch & (across < IN_A_LOOP * r_pu)
            if may_open.any():
                closed[np.where(may_open, flow, np.inf).argmin()] = False
        choice = frozenset(options.switches[number] for number in np.flatnonzero(closed != is_closed_now).tolist())
        if options.layout(choice):
            yield choice
