"""The paper's mixed-integer swarm (Eq. 30): particle swarm steps on the sizes, genetic operators on the sites."""

from collections.abc import Iterator

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.config.case import MipsoConfig
from feederplan.dispatch.fleet import Fleet
from feederplan.search.objective import Objective, Scored
from feederplan.search.space import Space

TOP_SPEED = 0.2  # of a site's range of sizes, in one iteration


def mipso(objective: Objective, space: Space, config: MipsoConfig, seed: int) -> Iterator[Scored]:
    """Yield the best plan so far after each iteration."""
    random = np.random.default_rng(seed)
    shape = (config.particles, len(space))
    top_speed = TOP_SPEED * (space.high - space.floor)
    position = random.uniform(space.floor, space.high, shape)
    velocity = random.uniform(-top_speed, top_speed, shape)
    nodes = _random_nodes(space, config.particles, random)
    own_best = np.full(config.particles, np.inf)
    own_position = position.copy()
    own_nodes = nodes.copy()
    for inertia in np.linspace(*config.inertia, config.iterations):
        fleets = [space.fitted(at, size) for at, size in zip(nodes, position, strict=True)]
        values = objective(fleets)
        for particle in np.flatnonzero(values <= own_best):
            own_best[particle] = values[particle]
            _, own_nodes[particle], own_position[particle] = fleets[particle]
        leader = own_best.argmin()
        yield Scored(
            float(own_best[leader]), Fleet(space.device, own_nodes[leader].copy(), own_position[leader].copy())
        )

        pull = config.c1 * random.random(shape) * (own_position - position)
        pull += config.c2 * random.random(shape) * (own_position[leader] - position)
        velocity = np.clip(inertia * velocity + pull, -top_speed, top_speed)
        position = np.clip(position + velocity, space.floor, space.high)
        nodes = _breed(own_nodes, own_best, space, config, random)


def _random_nodes(space: Space, count: int, random: np.random.Generator) -> Ints:
    return np.column_stack([nodes[random.integers(len(nodes), size=count)] for nodes in space.candidates])


def _breed(nodes: Ints, values: Floats, space: Space, config: MipsoConfig, random: np.random.Generator) -> Ints:
    """Each particle's next sites: its own best, crossed with the winner of a tournament, then mutated."""
    first, second = random.integers(len(nodes), size=(2, len(nodes)))
    mate = np.where(values[first] <= values[second], first, second)
    crossed = (random.random((len(nodes), 1)) < config.crossover) & (random.random(nodes.shape) < 0.5)
    children = np.where(crossed, nodes[mate], nodes)
    return np.where(random.random(nodes.shape) < config.mutation, _random_nodes(space, len(nodes), random), children)
