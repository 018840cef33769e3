"""Load shapes as the hours of a year."""

import numpy as np

from feederplan.arrays import DAYS_A_YEAR, HOURS, Floats
from feederplan.errors import listing
from feederplan.network.formats.opendss.report import Report, numbers_in
from feederplan.network.model.feeder import WARNING

HOURS_A_YEAR = DAYS_A_YEAR * HOURS
YEAR = 2023
"""Shapes have no dates. They are laid on this year, from 1 January."""


def hourly(values: Floats, interval_hours: float, hours: Floats | None = None) -> Floats:
    """`(HOURS_A_YEAR,)`, repeated as often as it takes. The engine's first step, to 1:00, is the hour from 0:00.

    At a fixed interval each value lasts that long. At given `hours`, the shape is a line through its points.
    """
    ends = np.arange(HOURS_A_YEAR + 1.0)
    if hours is not None:
        return np.interp(ends[1:] - hours[-1] * (np.ceil(ends[1:] / hours[-1]) - 1), hours, values)
    times = interval_hours * np.arange(len(values) + 1)
    energy = interval_hours * np.r_[0.0, values].cumsum()
    repeats, rest = np.divmod(ends, times[-1])
    return np.diff(repeats * energy[-1] + np.interp(rest, times, energy)).round(9)


def shape_of(report: Report, name: str, part: str = "p") -> Floats | None:
    """`part` is `p` or `q`."""
    shape = report["shapes"][name]
    return None if shape[part] is None else hourly(shape[part], shape["interval_hours"], shape["hours"])


def with_temperature(report: Report, settings: dict[str, str], irradiance: Floats) -> Floats:
    """A PV system's shape, with what its panels lose or gain at other temperatures than its own."""
    name = settings["tyearly"] or settings["tdaily"]
    if not name or not settings["p-tcurve"]:
        return irradiance
    shape = report["temperatures"][name.lower()]
    interval_hours = float(shape["interval"])
    celsius = hourly(numbers_in(shape["temp"]), interval_hours, None if interval_hours else numbers_in(shape["hour"]))
    own = _curve(report, settings["p-tcurve"], numbers_in(settings["temperature"]))
    return irradiance * _curve(report, settings["p-tcurve"], celsius) / own


def _curve(report: Report, name: str, x: Floats) -> Floats:
    """Beyond its ends it goes on straight."""
    known_x, known_y = report["curves"][name.lower()]
    if len(known_x) == 1:
        return np.full_like(x, known_y[0])
    segment = (np.searchsorted(known_x, x) - 1).clip(0, len(known_x) - 2)
    return known_y[segment] + (x - known_x[segment]) * (np.diff(known_y) / np.diff(known_x))[segment]


def notes_on_shapes(report: Report) -> list[str]:
    shapes = dict(sorted(report["shapes"].items()))
    if not shapes:
        return []
    notes = [f"Load shapes have no dates, so they are laid on {YEAR} from 1 January, as hourly means."]
    lasts_hours = {
        name: shape["interval_hours"] * len(shape["p"]) or shape["hours"][-1] for name, shape in shapes.items()
    }
    if short := [name for name, hours in lasts_hours.items() if hours < HOURS_A_YEAR - HOURS]:
        notes.append(
            f"{WARNING}The load shape {listing(short, 4)} lasts less than a year, and is repeated: so the year has no "
            "seasons. Give a yearly shape, or set load.path."
        )
    if long := [name for name, hours in lasts_hours.items() if hours > HOURS_A_YEAR + 1]:
        notes.append(f"Of the load shape {listing(long, 4)}, only the first {HOURS_A_YEAR:,} hours are read.")
    return notes
