"""Irradiance and temperature through pvlib's PVWatts model."""

import numpy as np
import pandas as pd
from pvlib import atmosphere, iam, inverter, irradiance, pvsystem, solarposition, temperature

from feederplan.arrays import Floats
from feederplan.config.series import PvConfig
from feederplan.errors import InputError
from feederplan.profiles.timing.clock import Intervals
from feederplan.profiles.weather.columns import Weather
from feederplan.profiles.weather.sun import times_of_the_sun

STEEPEST_DEFAULT = 35.0
ALBEDO, POWER_PER_KELVIN, INVERTER_EFFICIENCY = 0.2, -0.0037, 0.96
USUAL_CELSIUS, USUAL_WIND_M_S = 20.0, 1.0
_LOWEST_SUN = 87  # degrees from the zenith


def pv_output(weather: Weather, columns: list[int], config: PvConfig, stamps: Intervals) -> Floats:
    """AC power per unit of the array's DC rating."""
    source, export, kind = weather.source, weather.layout.export, weather.kind(columns[0])
    light, site = weather.irradiance(columns, config.unit), config.site or export.site
    if kind == "poa_beam":
        light = light + sum(part for name in ("poa_diffuse", "poa_ground") if (part := weather.get(name)) is not None)
    if kind in ("poa", "poa_beam") and not export.horizontal:
        if config.tilt is not None or config.azimuth is not None:
            raise InputError(
                f"{weather.layout.table.name} gives irradiance on a plane of its own. "
                f"Remove {source.key}.tilt and azimuth, or give horizontal irradiance."
            )
        plane, effective, how = light, light, "on the file's own plane"
    elif site is None:
        turned = source.technology is not None and config.azimuth is not None
        if config.tilt or turned or kind in ("dni", "bhi"):
            raise InputError(
                f"{weather.layout.table.name} names no site. Set {source.key}.site to [latitude, longitude]."
            )
        source.warn(f"the file names no site, so the panels lie flat. Set {source.key}.site to [latitude, longitude].")
        plane, effective, how = light, light, "on flat panels"
    else:
        tilt = min(abs(site[0]), STEEPEST_DEFAULT) if config.tilt is None else config.tilt
        azimuth = 180.0 * (site[0] >= 0) if config.azimuth is None else config.azimuth
        times = times_of_the_sun(light, stamps, site[1], source)
        sun = solarposition.ephemeris(times, *site).reset_index(drop=True)
        parts = _components(weather, light, kind, sun.apparent_zenith.to_numpy(), times)
        plane, effective = _on_plane(parts, sun, times, tilt, azimuth)
        how = f"at latitude {site[0]:g} and longitude {site[1]:g}, for a tilt of {tilt:.0f}°"
        how += f" and an azimuth of {azimuth:.0f}°"
    air, wind = (weather.get(name) if len(columns) == 1 else None for name in ("temperature", "speed"))
    assumed = "" if air is not None else f", at an assumed {USUAL_CELSIUS:g} °C"
    source.note(f"output is converted from irradiance {how}, with losses of {config.losses:.0%}{assumed}.")
    rack = temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
    cell = temperature.sapm_cell(plane, _filled(air, USUAL_CELSIUS), _filled(wind, USUAL_WIND_M_S), **rack)
    direct = pvsystem.pvwatts_dc(effective, cell, 1.0, POWER_PER_KELVIN) * (1 - config.losses)
    alternating = inverter.pvwatts(np.nan_to_num(direct), 1 / INVERTER_EFFICIENCY, INVERTER_EFFICIENCY)
    return np.where(np.isnan(light), np.nan, alternating)


def _filled(values: Floats | None, usual: float) -> Floats | float:
    return usual if values is None else pd.Series(values).ffill().bfill().fillna(usual).to_numpy()


def _components(weather: Weather, light: Floats, kind: str, zenith: Floats, times: pd.DatetimeIndex) -> list[Floats]:
    """Direct normal, global and diffuse irradiance: the file's where they add up, else by Erbs' model."""
    up = np.cos(np.radians(np.minimum(zenith, _LOWEST_SUN)))
    diffuse, normal, beam = (weather.get(name) for name in ("dhi", "dni", "bhi"))
    if kind == "poa_beam":
        beam, diffuse = weather.get("poa_beam"), weather.get("poa_diffuse")
    beam = beam if normal is None else normal * up
    if kind in ("dni", "bhi") and beam is not None and diffuse is not None:
        light = beam + diffuse
    split = irradiance.erbs(light, zenith, times.dayofyear.to_numpy())
    if beam is None and diffuse is not None and np.nansum(diffuse) > 0:
        beam = (light - diffuse).clip(0)
    if beam is not None and np.nansum(beam) > 0:
        diffuse = (light - beam).clip(0) if diffuse is None else diffuse
        if abs(np.nansum(beam + diffuse - light)) < 0.15 * np.nansum(light):
            given = ~np.isnan(beam + diffuse)
            return [
                np.where(given, (beam / up).clip(max=1200), split["dni"]),
                light,
                np.where(given, diffuse, split["dhi"]),
            ]
    return [split["dni"], light, split["dhi"]]


def _on_plane(
    parts: list[Floats], sun: pd.DataFrame, times: pd.DatetimeIndex, tilt: float, azimuth: float
) -> tuple[Floats, Floats]:
    """By Perez's sky model; and what is left of that after reflection from the glass."""
    normal, total, diffuse = map(np.nan_to_num, parts)
    angles = tilt, azimuth, np.minimum(sun.apparent_zenith.to_numpy(), _LOWEST_SUN), sun.azimuth.to_numpy()
    above = irradiance.get_extra_radiation(times.dayofyear.to_numpy())
    mass = atmosphere.get_relative_airmass(angles[2])
    with np.errstate(all="ignore"):
        plane = irradiance.get_total_irradiance(*angles, normal, total, diffuse, above, mass, ALBEDO, model="perez")
    direct, sky, ground = (np.nan_to_num(plane[f"poa_{name}"]) for name in ("direct", "sky_diffuse", "ground_diffuse"))
    scattered = iam.marion_diffuse("physical", tilt)
    entering = direct * iam.physical(irradiance.aoi(*angles)) + sky * scattered["sky"] + ground * scattered["ground"]
    return direct + sky + ground, entering
