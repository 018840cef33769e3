"""Where a search sets out from: its first sizes, and the wear price and peaks that suit them."""

from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats
from feederplan.dispatch.fleet import Fleet
from feederplan.dispatch.terms.finder import TermsFinder
from feederplan.search.cuts.places import Places
from feederplan.search.cuts.pool import CutPool
from feederplan.search.cuts.subproblem.solve import Subproblem

WEAR_DAYS = 46  # every eighth of a year is enough for a price that is set anew as the plan changes


class Start(NamedTuple):
    sizes: list[Floats]
    """To try in turn, until one has a power flow on every day."""
    wear_price: Floats
    caps_mw: Floats | None


def start_of(subproblem: Subproblem, given: Fleet | None) -> Start:
    """The given plan, or else the smallest. A feeder with no power flow of its own may have one with more units."""
    places = subproblem.places
    smallest, half, usual = _plain_plans(places)
    if given is None:
        return Start([smallest, half, usual], rough_wear_price(subproblem, half), caps_mw=None)

    size = places.sizes(given)
    sizes = [size, smallest, half, usual]
    if not (subproblem.accounts.wears or len(subproblem.accounts.peaks)):
        return Start(sizes, np.zeros(len(subproblem.accounts.devices)), caps_mw=None)
    terms = TermsFinder(subproblem.problem, subproblem.threads).find(places.units(size))
    return Start(sizes, terms.wear_price, terms.peak_mw)


def with_first_plan(pool: CutPool, start: Start) -> CutPool:
    """It has no `plans` if none of the sizes has a power flow."""
    for size in start.sizes:
        pool = pool.with_plan(size, start.caps_mw)
        if pool.plans:
            break
    return pool


def rough_wear_price(subproblem: Subproblem, size: Floats) -> Floats:
    """`(device,)`: the one that suits these sizes, on a sample of the days."""
    if not subproblem.accounts.wears:
        return np.zeros(len(subproblem.accounts.devices))
    problem = subproblem.problem
    finder = TermsFinder(problem.on(problem.days.thinned(WEAR_DAYS)), subproblem.threads)
    return finder.find(subproblem.places.units(size)).wear_price


def _plain_plans(places: Places) -> list[Floats]:
    """With each site on its last bus: at its least size, at half the usual one, and at the usual one."""
    space = places.space
    node = space.fit_nodes(np.array([nodes[-1] for nodes in space.candidates], dtype=np.int64))
    usual = places.usual_size[space.device * places.nodes + node].clip(space.low, space.high)
    return [places.sizes(space.fitted(node, size)) for size in (space.floor, usual / 2, usual)]
