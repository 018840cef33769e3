"""The objective as the cuts know it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from feederplan.arrays import Floats
from feederplan.search.cuts.curvature import Curvature


class Planes(NamedTuple):
    """Cuts or tangents: a group's cost is the highest of its `level - earnings @ size`."""

    level: Floats
    """`(iterate, group)`: at the master's peaks."""
    earnings: Floats
    """`(iterate, group, place)`"""
    peak_duals: Floats
    """`(iterate, group, peak)`: how far the level falls for a MW more."""

    def at(self, size: Floats) -> Floats:
        """`(iterate, group)`"""
        built = np.flatnonzero(size)
        return self.level - self.earnings[:, :, built] @ size[built]


class PeakTerms(NamedTuple):
    """The peaks of import that have a charge. The master chooses them with the sizes. Arrays are `(peak,)`."""

    price: Floats
    at_mw: Floats
    """Those for which the planes' levels hold."""
    centre_mw: Floats
    stiffness: Floats
    """The second derivative of a cost of leaving the centre."""
    usual_mw: float


NO_PEAKS = PeakTerms(price=np.zeros(0), at_mw=np.zeros(0), centre_mw=np.zeros(0), stiffness=np.zeros(0), usual_mw=1.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Master:
    """The first stage's costs + each group's highest plane + ½ (size - centre)ᵀ curvature (size - centre)."""

    constant: float
    per_size: Floats
    """`(place,)`"""
    per_site: Floats
    """`(place,)`: of any size above 0. `minimise` does not see these."""
    planes: Planes
    peaks: PeakTerms
    centre: Floats
    curvature: Curvature | None
    """None in a master that bounds."""
    usual_size: Floats
    """`(place,)`"""
    usual_objective: float

    @property
    def groups(self) -> int:
        return self.planes.level.shape[1]

    def at_peaks(self, peak_mw: Floats) -> "Master":
        """The same function, to be read at other peaks."""
        if not len(peak_mw):
            return self
        level = self.planes.level - self.planes.peak_duals @ (peak_mw - self.peaks.at_mw)
        return replace(self, planes=self.planes._replace(level=level), peaks=self.peaks._replace(at_mw=peak_mw))

    def stiffened(self, factor: float) -> "Master":
        """With more curvature, which keeps its optimum nearer the centre."""
        assert self.curvature is not None
        peaks = self.peaks._replace(stiffness=factor * self.peaks.stiffness)
        return replace(self, curvature=self.curvature.scaled(factor), peaks=peaks)

    def value(self, size: Floats) -> float:
        peaks = self.peaks
        away = size - self.centre
        bend = 0.5 * away @ self.curvature.times(away) if self.curvature else 0.0
        peak_bend = 0.5 * peaks.stiffness @ (peaks.at_mw - peaks.centre_mw) ** 2
        fixed = self.constant + (self.per_site * (size > 0)).sum() + peaks.price @ peaks.at_mw + peak_bend
        return float(self.per_size @ size + self.planes.at(size).max(axis=0).sum() + bend + fixed)
