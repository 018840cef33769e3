"""From a file's values to per unit: sentinels out, and nothing that the capacity cannot explain."""

import numpy as np

from feederplan.arrays import Bools, Floats
from feederplan.errors import InputError
from feederplan.profiles.source import Source, Where, counted

SENTINELS = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -32767, -32768)
NO_PRICE = tuple(code for code in SENTINELS if code <= -9999)
"""A market can pay -99 or 999."""
HIGH_SENTINELS = (999, 999.9, 9999, 9999.9, 99999, 999999, 32767, 65535)
OWN_USE = 0.05
"""How far below 0 a plant's own consumption may take its output, per unit."""
OVERSHOOT = 0.1
"""How far above a given capacity output may go, per unit."""
_ROUNDING = 1e-3


def find_sentinels(values: Floats, capacity: float | None) -> Bools:
    """Codes for a missing value. A positive one counts only far above the other values and the capacity."""
    high = np.isin(values, HIGH_SENTINELS)
    usual = max(np.nanmax(values[~high], initial=0), capacity or 0)
    return np.isin(values, SENTINELS) | (high & (values > 3 * usual) & (usual > 0))


def output_per_unit(values: Floats, capacity: float | None, unit: str | None, where: Where, source: Source) -> Floats:
    """Wind or PV within [0, 1]. `unit` is the unit of power that the header names, if any."""
    key = f"{source.key}.capacity"
    scaled = values / (capacity or 1)
    if (high := scaled > 1 + (OVERSHOOT if capacity else _ROUNDING)).any():
        row = int(high.argmax())
        if capacity is None:
            weather = "wind speed" if source.series == "wind" else "irradiance"
            raise InputError(
                f"{where(row)}: {values[row]:g} is above 1. If the column is in kW, MW or %, set {key}"
                + ("." if unit else f"; if it is {weather}, set {source.key}.unit.")
            )
        raise InputError(
            f"{where(row)}: {values[row]:g} is above the capacity of {capacity:g}. "
            f"Correct the value, or set {key} in the column's own unit."
        )
    if capacity is None and unit and np.nanmax(values) > 0:
        raise InputError(
            f"{where(0)}: the header gives a unit of power ({unit}), so the values may not be per unit. "
            f"Set {key} to the plant's size in that unit, or to 1."
        )
    if (low := scaled < -OWN_USE).any():
        row = int(low.argmax())
        raise InputError(
            f"{where(row)}: {values[row]:g} is negative. Give output as positive, and gaps as empty cells."
        )
    if above := int((scaled > 1 + _ROUNDING).sum()):
        source.warn(f"{counted(above, 'value')} above the capacity cut to it.")
    if below := int((scaled < 0).sum()):
        source.note(f"{counted(below, 'slightly negative value')} read as 0.")
    if capacity and 0 < (peak := np.nanmax(scaled)) < 0.1:
        source.warn(f"output never exceeds {peak:.2g} of the capacity. Check that {key} is in the column's unit.")
    return scaled.clip(0, 1) + 0.0  # Adding 0 turns -0.0 into 0.0.


def require_demand(values: Floats, where: Where) -> None:
    if (negative := values < 0).any():
        row = int(negative.argmax())
        raise InputError(
            f"{where(row)}: the load of {values[row]:g} is negative. Give demand before local generation, "
            "and gaps as empty cells."
        )


def load_per_unit(hourly: Floats, name: str, source: Source) -> Floats:
    """`hourly` are the days that the study uses."""
    peak, capacity = hourly.max(), source.config.capacity
    if peak == 0:
        raise InputError(f"{name}: the load is 0 throughout. Check load.path and load.column.")
    if capacity and not 0.1 <= peak / capacity <= 1.5:
        source.warn(f"the largest value is {peak / capacity:.3g} times load.capacity. Check that their units agree.")
    if not capacity and peak > 3 * np.quantile(hourly, 0.99, method="lower"):
        source.warn(f"the peak of {peak:g} is far above the other hours and scales them all. Set load.capacity.")
    return hourly / (capacity or peak)
