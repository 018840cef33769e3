"""Groups of hours whose flows are so alike that their mean can stand for them."""

import numpy as np

from feederplan.arrays import Floats, Ints
from feederplan.network.model.feeder import Feeder

MOST_GROUPS = 48  # two rows of the compiled sweep; their means give a year's loss to a few percent
DIRECTIONS = 16  # random ones, enough to keep the distances between hours whatever the number of buses


def equal_hours(mw: Floats, mvar: Floats) -> Ints:
    """`(hour,)`: each one's group, of the hours with the same net demand `(node, hour)`."""
    fingerprint = np.random.default_rng(0).random(2 * len(mw)) @ np.vstack([mw, mvar])
    return np.unique(fingerprint, return_inverse=True)[1]


def like_hours(feeder: Feeder, mw: Floats, mvar: Floats, most: int = MOST_GROUPS) -> Ints:
    """`(hour,)`: each one's group. A group's mean misses the loss that the spread of its flows causes.

    Import and export start apart. Then the group with the most spread is halved across its main axis, again and again.
    """
    flows = np.array([mw, mvar])
    for node in range(len(feeder) - 1, 0, -1):
        flows[:, feeder.parent[node]] += flows[:, node]
    # Weighted by resistance, a squared distance is a loss.
    directions = np.random.default_rng(0).normal(size=(DIRECTIONS, 2, len(feeder))) * np.sqrt(np.abs(feeder.r_pu))
    points = np.tensordot(directions, flows).T
    importing = flows[0, 0] > 0
    group = np.unique(importing, return_inverse=True)[1]

    def centred(number: int) -> Floats:
        members = points[group == number]
        return members - members.mean(axis=0)

    spread = [np.square(centred(number)).sum() for number in range(group.max() + 1)]
    while len(spread) < most and max(spread) > 0:
        widest = int(np.argmax(spread))
        members = centred(widest)
        main_axis = np.linalg.eigh(members.T @ members).eigenvectors[:, -1]
        far = members @ main_axis > 0
        if far.all() or not far.any():  # They differ by rounding alone.
            break
        new = len(spread)
        group[np.flatnonzero(group == widest)[far]] = new
        spread.append(np.square(centred(new)).sum())
        spread[widest] = np.square(centred(widest)).sum()
    return group
