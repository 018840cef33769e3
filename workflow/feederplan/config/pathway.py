"""The `pathway` section."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from feederplan.config.base import Integer, Money, Name, NonNegative, Number, Positive, Section
from feederplan.config.connections import ConnectionConfig

ROOFTOP_PV = "rooftop_pv_kw"
"""A key of `uptake`. The others name flexible loads."""
ENERGY = "energy"
"""A key of `prices`. The others name technologies and kinds of grid measure."""
KIND_OF_MEASURE = {
    "conductor": "lines",
    "parallel_line": "lines",
    "transformer": "transformers",
    "second_transformer": "transformers",
    "tap_changer": "tap_changers",
    "capacitor": "capacitors",
    "open": "open_points",
    "close": "open_points",
    "switch": "switches",
    "remote_control": "remote_control",
    "recloser": "reclosers",
    "tie": "ties",
    "outage_reserve": "outage_reserves",
}
"""As `measures.allow` calls them."""
LONGEST_YEARS = 60
SAME_PROBABILITY = 0.011  # Three times 0.33 may stand for thirds.

Year = Annotated[Integer, Field(ge=0, le=9999)]


def _without_nulls(given: Any) -> Any:
    """An entry of null is removed, so that a variant can do without one."""
    if isinstance(given, Mapping):
        return {name: keys for name, keys in given.items() if keys is not None}
    return {} if given is None else given


class FutureConfig(Section):
    probability: Annotated[Positive, Field(le=1)] | None = None
    """Null: an equal share of what the others leave."""
    load_growth: Annotated[Number, Field(ge=-0.5, le=0.5)] | None = None
    """A year, of the network's own load, as a fraction; null: `load.growth`."""
    uptake: dict[Year, dict[str, Annotated[NonNegative, Field(le=1e7)]]] = {}
    """By year, the total that is added to today's: `vehicles`, `heat_pumps` and `rooftop_pv_kw`."""
    connections: dict[Year, tuple[ConnectionConfig, ...]] = {}
    """By year, a list of `{bus, technology, kw}` that are connected from then on."""
    networks: dict[Year, str] = {}
    """By year, a network file whose loads and plant take the place of today's from then on."""
    prices: dict[Year, dict[str, Annotated[Positive, Field(le=20)]]] = {}
    """By year, times today's price: of `energy`, of a technology, or of a kind in `measures.allow`."""

    @field_validator("uptake", "connections", "networks", "prices", mode="before")
    @classmethod
    def _by_year(cls, given: Any) -> Any:
        given = _without_nulls(given)
        if not isinstance(given, Mapping) or not all(str(key).isdigit() for key in given):
            raise ValueError("should go by year first, as in {2035: ...}")
        return given

    def years_named(self) -> dict[str, list[int]]:
        return {key: list(getattr(self, key)) for key in ("uptake", "connections", "networks", "prices")}


class PathwayConfig(Section):
    years: Annotated[tuple[Year, ...], Field(max_length=12)] = ()
    """In which something may enter service. The first is today's grid; with none there is no pathway."""
    last_year: Year | None = None
    """The last whose limits must hold; null: the last of `years`."""
    futures: Annotated[dict[Name, FutureConfig], BeforeValidator(_without_nulls), Field(max_length=12)] = {}
    """By name; with none, there is one in which only `load.growth` acts."""
    known_from: Year | None = None
    """What is ordered before this year is the same in all futures; null: the second of `years`."""
    criterion: Literal["expected", "regret"] = "expected"
    """What is least: the expected present cost, or the worst regret."""
    lead_years: dict[str, Annotated[Integer, Field(ge=0, le=30)]] = {}
    """From order to service, by technology or by kind in `measures.allow`."""
    budget: Money | dict[Year, Money] | None = None
    """The most outlay of each period, or that of some by their first year; null: no limit."""

    @model_validator(mode="after")
    def _fits_its_years(self) -> Self:
        if not self.years:
            if self != PathwayConfig.model_construct():
                raise ValueError("has no years. List those in which one may build, as in years: [2026, 2030, 2035]")
            return self
        if list(self.years) != sorted(set(self.years)):
            raise ValueError("years should rise, and name none twice")
        if self.last_year is not None and self.last_year < self.years[-1]:
            raise ValueError(f"last_year is {self.last_year}, which lies before the last of years")
        if len(self.horizon()) > LONGEST_YEARS:
            raise ValueError(f"spans {len(self.horizon())} years. Keep it to {LONGEST_YEARS}")
        for year in self.budget if isinstance(self.budget, dict) else ():
            if year not in self.years:
                raise ValueError(f"budget has {year}, which starts no period. Choose from years")
        for name, future in self.futures.items():
            self._require_years_of(name, future)
        self._require_whole_probability()
        return self

    def _require_years_of(self, name: str, future: FutureConfig) -> None:
        """A later year of `uptake` or `prices` still sets the slope up to it."""
        for key, years in future.years_named().items():
            for year in years:
                if year < self.years[0]:
                    raise ValueError(f"futures.{name}.{key} has {year}, which lies before the first of years")
                if year > self.horizon()[-1] and key in ("connections", "networks"):
                    raise ValueError(f"futures.{name}.{key} has {year}, which lies after last_year. Raise that")

    def _require_whole_probability(self) -> None:
        given = [future.probability for future in self.futures.values() if future.probability]
        if len(given) < len(self.futures):
            if sum(given) >= 1:
                raise ValueError("the probabilities that are given leave none for the other futures. Lower them")
        elif given and abs(sum(given) - 1) > SAME_PROBABILITY:
            raise ValueError(f"the futures' probabilities add up to {sum(given):g}. Make that 1")

    def slips(self) -> list[str]:
        """Warnings of settings that are allowed, but seldom meant."""
        warnings = []
        if self.first_known_year() < self.years[0]:
            warnings.append("pathway.known_from lies before the first year, so each future is planned as if certain.")
        for kind, years in self.lead_years.items():
            if self.years[0] + years > self.years[-1]:
                warnings.append(f"pathway.lead_years.{kind} is so long that none can enter service in any of years.")
        for name, future in self.futures.items():
            for key in self.uptake_keys():
                totals = [row[key] for _, row in sorted(future.uptake.items()) if key in row]
                if totals != sorted(totals):
                    warnings.append(f"pathway.futures.{name}.uptake: {key} falls. Each figure is a total, not a rise.")
        return warnings

    def horizon(self) -> list[int]:
        """Every year that must hold."""
        return list(range(self.years[0], (self.years[-1] if self.last_year is None else self.last_year) + 1))

    def first_known_year(self) -> int:
        if self.known_from is not None:
            return self.known_from
        return self.years[1] if len(self.years) > 1 else self.horizon()[-1] + 1

    def all_futures(self) -> dict[str, FutureConfig]:
        return self.futures or {"base": FutureConfig()}

    def probabilities(self) -> dict[str, float]:
        futures = self.all_futures()
        given = [future.probability for future in futures.values() if future.probability]
        rest = (1 - sum(given)) / max(len(futures) - len(given), 1)
        shares = {name: future.probability or rest for name, future in futures.items()}
        return {name: share / sum(shares.values()) for name, share in shares.items()}

    def budget_in(self, year: int) -> float | None:
        return self.budget.get(year) if isinstance(self.budget, dict) else self.budget

    def uptake_keys(self) -> list[str]:
        keys = (key for future in self.futures.values() for amounts in future.uptake.values() for key in amounts)
        return list(dict.fromkeys(keys))

    def requests(self) -> list[ConnectionConfig]:
        """Of all futures and years."""
        return [each for future in self.futures.values() for queue in future.connections.values() for each in queue]

    def network_files(self) -> dict[str, str]:
        """By their keys."""
        return {
            f"pathway.futures.{name}.networks.{year}": source
            for name, future in self.futures.items()
            for year, source in future.networks.items()
        }
