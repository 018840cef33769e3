"""What a study's inputs warn of: its series, its network and its config, each alone and together."""

from typing import Any

from feederplan.config.model import Config
from feederplan.network.model.feeder import Feeder, warnings_in

SAME_ENERGY = 0.02
"""A meter's year and the study's may differ by this share without a warning."""


def input_warnings(config: Config, feeder: Feeder, profile_notes: dict[str, Any]) -> list[str]:
    return [*series_warnings(config, feeder, profile_notes), *warnings_in(feeder.notes)]


def series_warnings(config: Config, feeder: Feeder, profile_notes: dict[str, Any]) -> list[str]:
    of_the_load = [*_of_metered_load(config, feeder, profile_notes), *_of_idle_peak(config, feeder)]
    return [*profile_notes["warnings"], *of_the_load, *config.slips()]


def _of_idle_peak(config: Config, feeder: Feeder) -> list[str]:
    """Up to 1, it may be the default."""
    if config.load.peak <= 1 or feeder.shared_load[0].any() or not feeder.load_mw.any():
        return []
    return ["load.peak has no effect, since every load has a series of its own. Scale the loads in their file."]


def _of_metered_load(config: Config, feeder: Feeder, profile_notes: dict[str, Any]) -> list[str]:
    """A file gives only the load's shape. Where it names a unit, its owner may expect the size to count too."""
    meter = profile_notes.get("metered_load")
    nominal_kw = 1000 * feeder.shared_load[0].sum()
    if not meter or nominal_kw <= 0:
        return []
    own_peak = meter["peak_kw"] / nominal_kw
    scale = config.load.peak / own_peak
    if abs(scale - 1) <= SAME_ENERGY:
        return []
    return [
        f"Load: {meter['file']} has {_mwh(meter['annual_mwh'])} a year, but is scaled to the network's load, "
        f"which makes it {_mwh(scale * meter['annual_mwh'])}. To plan for the file's own size, "
        f"set load.peak to {own_peak:.4g}; to scale it on purpose, set load.capacity to {meter['peak']:.6g}."
    ]


def _mwh(energy: float) -> str:
    return f"{energy:,.0f} MWh" if energy >= 100 else f"{energy:.3g} MWh"
