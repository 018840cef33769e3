"""Weighted days of wind, PV and load: real, sampled or typical."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from feederplan.arrays import HOURS, Floats, Ints
from feederplan.config.series import PROFILE, profile_column, profiled_technologies
from feederplan.files import StrPath, atomic
from feederplan.network.model.own import column_of

BLOCK_BUS_DAYS = 40_000
LONGEST_BLOCK = 64  # days
SAMPLE = "sample"
COLUMNS = ("scenario", "probability", "hour", "wind", "pv", "load", "month", "label")
"""Those that every file of days has."""
MARKET = (
    "price",
    "sell_price",
    "weekend",
    "emission_factor",
    "demand_charge",
    "demand_period",
    "period_charge",
    "standing_charge",
    "window_ratio",
)
"""The columns that a tariff's files can add. The charges are per kW and month, but the standing one is per hour.
`window_ratio` is the load in the meter's highest window of the hour, over `load`."""


@dataclass(frozen=True, eq=False)
class Days:
    probability: Floats
    """`(day,)`, summing to 1."""
    wind: Floats
    """`(day, hour)`, per unit of size."""
    pv: Floats
    load: Floats
    """`(day, hour)`, times the network's nominal load."""
    month: Ints
    """`(day,)`, 1 to 12: the month whose tariff applies."""
    label: np.ndarray
    """`(day,)` text: the ISO date of a real day, else `typical`, or `sample` and perhaps the date of its own series."""
    own: Floats = field(default_factory=lambda: np.zeros(0))
    """`(day, series, hour)`: the feeder's own series. Samples have none."""
    market: dict[str, Floats] = field(default_factory=dict)
    """`(day, hour)` for some of `MARKET`. Samples have none."""
    profiles: dict[str, Floats] = field(default_factory=dict)
    """`(day, hour)`, per unit of size, for each technology that has its own profile. Samples have none."""
    control: Floats | None = None
    """`(day, pool, field of Hourly, hour)`: what one case's controls may do. Only `handover.settled` gives it."""

    def __post_init__(self) -> None:
        if not self.own.size:
            object.__setattr__(
                self, "own", np.zeros((len(self), self.own.shape[1] if self.own.ndim == 3 else 0, HOURS))
            )

    def output(self, series: str) -> Floats:
        """`(day, hour)`, per unit of size. `series` is `wind`, `pv`, or a technology's `profile_column`.

        It is 0 for a series that the study does not use, and so has not read.
        """
        if series.startswith(PROFILE):
            return self.profiles.get(series.removeprefix(PROFILE), np.zeros_like(self.load))
        return {"wind": self.wind, "pv": self.pv}[series]

    def with_output(self, family: str, output: Floats) -> "Days":
        """`family` is `wind` or `pv`."""
        return replace(self, wind=output) if family == "wind" else replace(self, pv=output)

    def drivers(self) -> tuple[Floats, Floats, Floats, Floats]:
        """As `Feeder.demand` takes them, with the days end to end."""
        own = self.own.swapaxes(0, 1).reshape(self.own.shape[1], len(self) * HOURS)
        return self.load.ravel(), self.wind.ravel(), self.pv.ravel(), own

    def __len__(self) -> int:
        return len(self.probability)

    def take(self, index: Any) -> "Days":
        """Some of the days, with their probabilities unchanged."""
        market = {name: part[index] for name, part in self.market.items()}
        profiles = {name: part[index] for name, part in self.profiles.items()}
        control = None if self.control is None else self.control[index]
        return replace(
            Days(*(part[index] for part in self.arrays())), market=market, profiles=profiles, control=control
        )

    def arrays(self) -> tuple[Any, ...]:
        """All but `market`, `profiles` and `control`."""
        return self.probability, self.wind, self.pv, self.load, self.month, self.label, self.own

    def are_real(self) -> bool:
        return all(label[:1].isdigit() for label in self.label)

    def thinned(self, most: int) -> "Days":
        """Evenly spaced days that stand for all."""
        some = self.take(slice(None, None, -(-len(self) // most)))
        return replace(some, probability=some.probability / some.probability.sum())

    def write(self, path: StrPath) -> None:
        """Day by day, since a million samples are 24 million rows."""
        further = {column_of(series): self.own[:, series] for series in range(self.own.shape[1])}
        further |= self.market
        further |= {profile_column(name): output for name, output in self.profiles.items()}
        with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as file:
            file.write(",".join([*COLUMNS, *further]) + "\n")
            for day, (weight, month, label) in enumerate(zip(self.probability, self.month, self.label, strict=True)):
                ends = [""] * HOURS
                if further:
                    by_hour = np.column_stack([series[day] for series in further.values()]).tolist()
                    ends = ["".join(f",{value}" for value in hour) for hour in by_hour]
                hours = zip(*(series[day].tolist() for series in (self.wind, self.pv, self.load)), ends, strict=True)
                file.writelines(
                    f"{day},{float(weight)},{hour},{wind},{pv},{load},{month},{label}{end}\n"
                    for hour, (wind, pv, load, end) in enumerate(hours)
                )


def read_days(path: StrPath) -> Days:
    with Path(path).open(encoding="utf-8") as file:
        header = file.readline().strip().split(",")
        of_a_day = [header.index(name) for name in ("probability", "month", "label")]
        probability, month, label = np.loadtxt(
            islice(file, 0, None, HOURS), "U25", delimiter=",", usecols=of_a_day, ndmin=2, unpack=True
        )
    further = header[len(COLUMNS) :]
    names = ["wind", "pv", "load", *further]
    hourly = np.loadtxt(path, delimiter=",", skiprows=1, usecols=list(map(header.index, names)), encoding="utf-8")
    series = {name: hourly[:, place].reshape(-1, HOURS).copy() for place, name in enumerate(names)}
    own = [series[name] for name in further if name not in MARKET and not name.startswith(PROFILE)]
    return Days(
        probability=probability.astype(float),
        wind=series["wind"],
        pv=series["pv"],
        load=series["load"],
        month=month.astype(np.int64),
        label=label.copy(),
        own=np.stack(own, axis=1) if own else np.zeros(0),
        market={name: series[name] for name in further if name in MARKET},
        profiles={name: series[profile_column(name)] for name in profiled_technologies(further)},
    )


def blocks_of_days(days: Days, buses: int) -> list[slice]:
    """So many at a time that their power flows fit in memory."""
    length = min(max(BLOCK_BUS_DAYS // buses, 1), LONGEST_BLOCK)
    return [slice(start, start + length) for start in range(0, len(days), length)]


def join_days(parts: Sequence[Days]) -> Days:
    market = {name: np.concatenate([part.market[name] for part in parts]) for name in parts[0].market}
    profiles = {name: np.concatenate([part.profiles[name] for part in parts]) for name in parts[0].profiles}
    arrays: list[Any] = [np.concatenate(same) for same in zip(*(part.arrays() for part in parts), strict=True)]
    return replace(Days(*arrays), market=market, profiles=profiles)


def split_seasons(days: Days, seasons: Sequence[Sequence[int]]) -> list[Days]:
    """The days of each group of months that has any."""
    chosen = (np.isin(days.month, months) for months in seasons)
    return [days if among.all() else days.take(among) for among in chosen if among.any()]


def apportion(total: int, weights: np.ndarray) -> Ints:
    """Whole numbers in proportion to the weights, each at least 1, by largest remainder."""
    exact = total * weights / weights.sum()
    counts = np.maximum(exact.astype(np.int64), 1)
    while counts.sum() < total:
        counts[np.argmax(exact - counts)] += 1
    while counts.sum() > max(total, len(counts)):
        counts[np.argmax(np.where(counts > 1, counts - exact, -np.inf))] -= 1
    return counts


def hour_names(days: Days) -> np.ndarray:
    return np.char.add(days.label[:, None], [f" {hour:02}:00" for hour in range(HOURS)]).ravel()
