"""Read a tariff of OpenEI's Utility Rate Database, and name each part of it that is not modelled."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feederplan.arrays import DAYS_A_YEAR, HOURS, Floats, Ints
from feederplan.errors import InputError
from feederplan.profiles.source import Source
from feederplan.tabular.table import quoted
from feederplan.tabular.text import read_text

_LEFT_OUT = {
    "demandratchetpercentage": "the demand ratchet",
    "lookbackpercent": "the demand ratchet",
    "coincidentratestructure": "the charge on coincident demand",
    "demandreactivepowercharge": "the charge on reactive power",
    "demandreactpwrcharge": "the charge on reactive power",
    "fueladjustmentsmonthly": "the monthly fuel adjustments",
    "mincharge": "the minimum bill",
    "minmonthlycharge": "the minimum bill",
    "annualmincharge": "the minimum bill",
    "dgrules": "the rules for own generation",
    "usenetmetering": "net metering",
}
_ONLY_DESCRIBES = (
    *("label", "name", "utility", "eiaid", "uri", "revisions", "approved", "is_default", "sector", "servicetype"),
    *("country", "description", "startdate", "enddate", "latest_update", "phasewiring", "mindemand", "maxdemand"),
    *("source", "super", "voltage", "peakkw", "servicem", "lookback", "coincidentrate", "minchargeunit"),
)
"""Keys, by their start."""
LARGEST = 1e9


def read_urdb(path: Path, dates: pd.DatetimeIndex, source: Source, sell_ratio: float) -> dict[str, Floats]:
    """Columns of `MARKET`, `(day, hour)`. A period with no `sell` rate takes `sell_ratio`."""
    rate = _Rate(path, source)
    periods = rate.schedule("energy", dates)
    tiers = rate.tiers("energyratestructure", periods)
    found: dict[str, np.ndarray] = {"price": 1000 * rate.prices(tiers)[periods]}
    if any("sell" in tier for tier in tiers):
        sell = np.array([rate.number(tier["sell"], "sell") if "sell" in tier else np.nan for tier in tiers])[periods]
        found["sell_price"] = np.where(np.isnan(sell), sell_ratio * found["price"], 1000 * sell)
    if rate.charges("flatdemandstructure", "flatdemandunit"):
        periods = rate.periods("flatdemandmonths", (12,))[dates.month - 1]
        found["demand_charge"] = np.outer(rate.demand_prices("flatdemandstructure", periods), np.ones(HOURS))
    if rate.charges("demandratestructure", "demandrateunit"):
        periods = rate.schedule("demand", dates)
        found |= {"demand_period": 1.0 + periods, "period_charge": rate.demand_prices("demandratestructure", periods)}
    if (standing := rate.standing(dates)).any():
        found["standing_charge"] = np.outer(standing / HOURS, np.ones(HOURS))
    rate.name_the_rest()
    return found


class _Rate:
    def __init__(self, path: Path, source: Source) -> None:
        self.name, self.source, self.read, self.left_out = path.name, source, set[str](), list[str]()
        try:
            content = json.loads(read_text(path, source.config.encoding))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path.name} is not valid JSON ({str(error)[:100]}). Check tariff.path.") from None
        rates = content.get("items", [content]) if isinstance(content, dict) else content
        if not (isinstance(rates, list) and len(rates) == 1 and isinstance(rates[0], dict)):
            raise InputError(f"{path.name} should hold one URDB tariff. Keep one in its items, with detail=full.")
        self.keys: dict[str, Any] = {key.lower(): value for key, value in rates[0].items()}
        if not self.keys.get("energyratestructure"):
            raise InputError(
                f"{path.name} has no energyratestructure. Give a tariff as OpenEI's API returns it with detail=full."
            )

    def get(self, key: str, default: Any = None) -> Any:
        self.read.add(key)
        return default if self.keys.get(key) is None else self.keys[key]

    def number(self, value: Any, what: str) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < LARGEST:
            raise InputError(f"{self.name}: {what} should be a number, not {quoted(str(value))}. Correct it.")
        return float(value)

    def periods(self, key: str, shape: tuple[int, ...]) -> Ints:
        found = np.array(self.get(key), dtype=object)
        if found.shape != shape or not all(type(one) in (int, float) and one in range(1000) for one in found.flat):
            size = " x ".join(map(str, shape))
            raise InputError(f"{self.name}: {key} should hold {size} period numbers, counted from 0. Correct it.")
        return found.astype(np.int64)

    def schedule(self, kind: str, dates: pd.DatetimeIndex) -> Ints:
        """`(day, hour)`"""
        both = np.stack([self.periods(f"{kind}{days}schedule", (12, HOURS)) for days in ("weekday", "weekend")])
        return both[1 * (dates.dayofweek >= 5), dates.month - 1]

    def tiers(self, key: str, periods: Ints) -> list[dict[str, Any]]:
        """Each period's last, which is the one that a feeder's further energy falls in."""
        structure = self.get(key)
        lists = isinstance(structure, list) and all(isinstance(one, list) and one for one in structure)
        if not lists or not all(isinstance(tier, dict) for one in structure for tier in one):
            raise InputError(f"{self.name}: {key} should hold a list of tiers for each period. Correct it.")
        if periods.max() >= len(structure):
            raise InputError(f"{self.name}: a schedule names period {periods.max()}, which {key} lacks. Correct it.")
        if any(len(one) > 1 for one in structure):
            self.left_out.append(f"the tiers of {key} (the last one prices all)")
        return [
            {name: value for name, value in one[-1].items() if value is not None or name == "rate"} for one in structure
        ]

    def prices(self, tiers: list[dict[str, Any]]) -> Floats:
        return np.array([sum(self.number(tier.get(key, 0), key) for key in ("rate", "adj")) for tier in tiers])

    def demand_prices(self, key: str, periods: Ints) -> Floats:
        if ((prices := self.prices(self.tiers(key, periods))) < 0).any():
            self.left_out.append(f"the negative rates of {key}")
        return prices.clip(0)[periods]

    def charges(self, key: str, unit_key: str) -> bool:
        """Whether it has this demand charge, for each month."""
        units = [self.get(name) for name in ("demandunits", f"{unit_key}s", unit_key)]
        unit = str(next((one for one in reversed(units) if one), "kW"))
        if self.get(key) and unit.lower() != "kw":
            taken = "daily" not in unit.lower()
            self.left_out.append(f"the unit {quoted(unit)} of {key} ({'taken as kW' if taken else 'left out'})")
            return taken
        return bool(self.get(key))

    def standing(self, dates: pd.DatetimeIndex) -> Floats:
        """`(day,)`"""
        amounts = self.get("fixedchargefirstmeter", 0), self.get("fixedmonthlycharge", 0)
        unit = str(self.get("fixedchargeunits", "$/month")).lower() if amounts[0] else "$/month"
        month = dates.days_in_month.to_numpy(float)
        days = {"$/day": 0 * month + 1, "$/month": month, "$/year": 0 * month + DAYS_A_YEAR}
        if unit not in days:
            raise InputError(f"{self.name}: fixedchargeunits should be $/day, $/month or $/year, not {quoted(unit)}.")
        return self.number(amounts[0] or amounts[1], "the fixed charge") / days[unit]

    def name_the_rest(self) -> None:
        if self.get("demandwindow", 60) != 60:
            self.left_out.append("its demand window (peaks are hourly means)")
        for key, value in self.keys.items():
            describes = key.startswith(_ONLY_DESCRIBES) or key.endswith(("comments", "labels", "schedule", "months"))
            if key not in self.read and _says_something(value) and (key in _LEFT_OUT or not describes):
                self.left_out += [f"{_LEFT_OUT[key]} ({key})" if key in _LEFT_OUT else quoted(key)] * (
                    "unit" not in key
                )
        if self.left_out:
            self.source.warn(f"these parts of {self.name} are not modelled: {'; '.join(self.left_out)}.")


def _says_something(value: Any) -> bool:
    return any(value) if isinstance(value, list) else bool(value) and not (type(value) is float and math.isnan(value))
