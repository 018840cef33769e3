"""A search method of one's own. Give a case `planning: {method: hill_climbing.py:climb}`."""

from typing import Any

import numpy as np

from feederplan import Plan

STEPS = 500


def climb(task: Any) -> Plan:
    """Give one site another bus or size at a time, and keep the change if it pays."""
    random = np.random.default_rng(task.seed)
    buses = [random.choice(site.buses) for site in task.sites]
    sizes = [site.smallest for site in task.sites]
    least = task.objective(task.plan(buses, sizes))
    for _ in range(STEPS):
        new_buses, new_sizes = buses.copy(), sizes.copy()
        number = random.integers(len(task.sites))
        site = task.sites[number]
        if random.random() < 0.5:
            new_buses[number] = random.choice(site.buses)
        else:
            step = random.normal(0, (site.largest - site.smallest) / 3)
            new_sizes[number] = np.clip(sizes[number] + step, site.smallest, site.largest)
        value = task.objective(task.plan(new_buses, new_sizes))
        if value < least:
            buses, sizes, least = new_buses, new_sizes, value
    return task.plan(buses, sizes)
