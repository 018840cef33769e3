"""Groups of hours whose flows are so alike that their mean can stand for them."""

import numpy as np

from feederplan.arrays import Bools, Floats, Ints
from feederplan.network.model.feeder import Feeder

MOST_GROUPS = 48  # two rows of the compiled sweep; their means give a year's loss to a few percent
DIRECTIONS = 16  # random ones, enough to keep the distances between hours whatever the number of buses


def equal_hours(mw: Floats, mvar: Floats) -> Ints:
    """`(hour,)`: each one's group, of the hours with the same net demand `(node, hour)`."""
    fingerprint = np.random.default_rng(0).random(2 * len(mw)) @ np.vstack([mw, mvar])
    return np.unique(fingerprint, return_inverse=True)[1]


def like_hours(feeder: Feeder, mw: Floats, mvar: Floats, most: int = MOST_GROUPS) -> Ints:
    """`(hour,)`: each one's group, by the net demand `(node, hour)`. Import and export are apart."""
    flows = np.array([mw, mvar])
    for node in range(len(feeder) - 1, 0, -1):
        flows[:, feeder.parent[node]] += flows[:, node]
    return like_flows(flows, feeder.r_pu, apart=flows[0, 0] > 0, most=most)


def like_flows(flows: Floats, r_pu: Floats, apart: Bools, most: int) -> Ints:
    """`(hour,)`: each one's group, by `flows (2, branch, hour)`. A mean misses the loss that their spread causes.

    The hours that are `apart` start as a group. Then the one with most spread is halved across its main axis, again
    and again.
    """
    # Weighted by resistance, a squared distance is a loss.
    directions = np.random.default_rng(0).normal(size=(DIRECTIONS, 2, len(r_pu))) * np.sqrt(np.abs(r_pu))
    points = np.tensordot(directions, flows).T
    group = np.unique(apart, return_inverse=True)[1]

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
