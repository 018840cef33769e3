"""The measures that a network offers: what each costs, and what it changes in pandapower's tables."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from feederplan.config.measures import MeasuresConfig
from feederplan.errors import InputError, listing
from feederplan.network.formats.schema import PLACEHOLDER_MVA, empty_net
from feederplan.network.measures.links import Link, Row, has_lengths, links_of
from feederplan.network.model.measure import (
    FOR_OUTAGES,
    OUTAGE_RESERVE,
    SWITCHGEAR,
    Measure,
    Work,
    in_order,
    transformer_under,
)
from feederplan.network.network import Network
from feederplan.network.reduction.tap_marks import ASSUMED

# pandapower's largest standard cable, up to each voltage.
CABLES = {
    0.99: "NAYY 4x150 SE",
    12: "NA2XS2Y 1x240 RM/25 6/10 kV",
    24: "NA2XS2Y 1x240 RM/25 12/20 kV",
    125: "N2XS(FL)2Y 1x300 RM/35 64/110 kV",
}
NO_KV, USUAL_KV = 1.0, 10.0
"""The voltage that per-unit data is given, and the one that its lines are priced at."""
LARGER_SIZES = 3
_OF_A_TYPE = ("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "max_i_ka")
_TABLES = dict.fromkeys(("conductor", "parallel_line", "open", "close", *SWITCHGEAR), "line")


class Catalogue:
    def __init__(self, network: Network, config: MeasuresConfig) -> None:
        self.net, self.feeder, self.config = network.net, network.feeder, config
        self.kv: dict[int, float] = self.net.bus.vn_kv.to_dict()
        self.links = links_of(self.net, self.feeder)
        self.numbers = {frozenset(link.nodes): number for number, link in enumerate(self.links)}
        self.has_lengths = has_lengths(self.net)

    def link_of(self, measure: Measure) -> int:
        if self.feeder.circuit and measure.technology in ("open", "close"):
            raise InputError(f"{measure.technology}: this feeder's open points can be moved only in its file.")
        nodes = self.feeder.nodes([measure.bus, measure.to_bus], f"The measure {measure.technology}")
        number, wanted = self.numbers.get(frozenset(nodes.tolist())), _TABLES.get(measure.technology, "trafo")
        if number is None or self.links[number].table != wanted:
            what = "line" if wanted == "line" else "transformer"
            raise InputError(
                f"{measure.technology}: no {what} joins buses {measure.bus} and {measure.to_bus}. Correct them."
            )
        return number

    def at(self, link: Link, technology: str, size: float = 1.0, kind: str = "") -> Measure:
        start, end = self.feeder.buses[list(link.nodes)].tolist()
        return Measure(technology, start, end, float(size), kind)

    def stronger(self, link: Link) -> Iterator[Measure]:
        """Of these, a link takes one."""
        allow, circuits = self.config.allow, range(1, self.config.lines.most_circuits + 1)
        if link.table == "line" and "lines" in allow:
            yield from (self.at(link, "parallel_line", count) for count in circuits)
            for name in self._conductors_for(self.kv[link.rows[0]["from_bus"]]):
                yield from (self.at(link, "conductor", count, name) for count in circuits)
        if link.table == "trafo" and "transformers" in allow and not link.rows[0].get("unrated"):
            yield self.at(link, "second_transformer")
            kva = 1000 * max(row["sn_mva"] for row in link.rows)
            larger = sorted(
                size for size in self.config.transformers.sizes_kva if 1.01 * kva < size < 1000 * PLACEHOLDER_MVA
            )
            yield from (self.at(link, "transformer", size) for size in larger[:LARGER_SIZES])

    def tap_changers(self, link: Link) -> Iterator[Measure]:
        if link.table == "trafo" and "tap_changers" in self.config.allow:
            yield from (self.at(link, "tap_changer", pu) for pu in self.config.transformers.setpoints_pu)

    def _conductors_for(self, kv: float) -> list[str]:
        if kv == NO_KV:  # Its ohms mean nothing.
            return []
        if self.config.lines.conductors is None:
            return [name for most, name in CABLES.items() if kv <= most][:1]
        return [name for name in self.config.lines.conductors if self.conductor(name)["low_voltage"] == (kv < 1)]

    @cached_property
    def _standard(self) -> dict[str, Row]:
        return empty_net().std_types["line"]

    def conductor(self, name: str) -> Row:
        own = (self.config.lines.conductors or {}).get(name)
        found = {"c_nf_per_km": 0.0, **self._standard.get(name, {})}
        found["low_voltage"] = found.get("voltage_rating") == "LV" or name.startswith("NAYY") or name.endswith(" 0.4")
        found |= own.model_dump(exclude_none=True) if own else {}
        if missing := [key for key in _OF_A_TYPE if key not in found]:
            raise InputError(
                f"measures.lines.conductors: {name!r} is no standard type of pandapower. Give its {listing(missing)}."
            )
        return found

    def length_km(self, link: Link) -> float:
        row = link.rows[0]
        if self.has_lengths:
            return float(row["length_km"])
        ohm = math.hypot(row["r_ohm_per_km"], row["x_ohm_per_km"]) * (
            USUAL_KV**2 if self.kv[row["from_bus"]] == NO_KV else 1
        )
        return max(ohm / self.config.lines.ohm_per_km, 0.01)

    def works(self, measures: Iterable[Measure]) -> list[Work]:
        """In order, and priced as they are together."""
        ordered = sorted(measures, key=in_order)
        return [self.priced(measure, transformer_under(measure, ordered)) for measure in ordered]

    def priced(self, measure: Measure, transformer: Measure | None = None) -> Work:
        """`transformer` is as `transformer_under` gives it."""
        config, kind = self.config, measure.technology
        if kind == "capacitor":
            self.feeder.nodes([measure.bus], "The capacitor")
            bank = config.capacitors
            return Work(measure, bank.site_cost + bank.cost_per_kvar * measure.size, bank.life_years)
        if kind in FOR_OUTAGES:
            return self._priced_for_outages(measure)
        link = self.links[self.link_of(measure)]
        if kind in ("open", "close") or (kind == "tap_changer" and any(row["autoTap"] for row in link.rows)):
            return Work(measure, config.setting_cost, config.lines.life_years)
        if link.table == "line":
            km = self.length_km(link)
            per_km = self._price_per_km(link.rows[0]["from_bus"], measure.type if kind == "conductor" else "")
            return Work(measure, config.lines.job_cost + per_km * km * measure.size, config.lines.life_years, km)
        if kind == "tap_changer":
            outlay = config.transformers.tap_changer_share * self._station_price(link, transformer)
        elif kind == "second_transformer":
            outlay = measure.size * self._price(link.rows[0]["sn_mva"])
        else:
            outlay = self._station_price(link, measure)
        return Work(measure, float(outlay), config.transformers.life_years)

    def _priced_for_outages(self, measure: Measure) -> Work:
        lines = self.config.lines
        gear = self.config.switchgear
        where = f"The measure {measure.technology}"
        if self.feeder.circuit:
            raise InputError(f"{where} needs a network that is neither three-phase nor reduced for the search.")
        self.feeder.nodes([bus for bus in (measure.bus, measure.to_bus) if bus is not None], where)
        if measure.technology == OUTAGE_RESERVE:
            battery = self.config.reserve_battery
            assert battery is not None
            return Work(measure, battery.site_cost + battery.cost * measure.size, battery.life_years)
        if measure.technology == "tie":
            per_km = self._price_per_km(measure.bus, self.tie_line(measure).rows[0]["std_type"])
            return Work(
                measure, lines.job_cost + per_km * measure.size + gear.switch_cost, lines.life_years, measure.size
            )
        prices = {"switch": gear.switch_cost, "remote_control": gear.remote_cost, "recloser": gear.recloser_cost}
        return Work(measure, prices[measure.technology], gear.life_years)

    def _price_per_km(self, bus: int, conductor: str) -> float:
        lines = self.config.lines
        usual = lines.low_voltage_cost_per_km if self.kv[bus] < 1 else lines.cost_per_km
        return float(self.conductor(conductor).get("cost_per_km", usual)) if conductor else usual

    def tie_line(self, tie: Measure) -> Link:
        """Open at both ends. Unless it has a `type`, it is of the first conductor for its voltage."""
        assert tie.to_bus is not None
        where = f"The tie from bus {tie.bus} to bus {tie.to_bus}"
        start, end = self.feeder.nodes([tie.bus, tie.to_bus], where).tolist()
        if start == end or frozenset((start, end)) in self.numbers:
            raise InputError(f"{where}: these are joined already. Name buses that no branch joins.")
        if self.kv[tie.bus] != self.kv[tie.to_bus]:
            raise InputError(f"{where}: these are at different voltages. Name buses of one level.")
        names = [tie.type] if tie.type else self._conductors_for(self.kv[tie.bus])
        if not names:
            raise InputError(f"{where} has no conductor. Check measures.lines.conductors and network.nominal_kv.")
        row = {key: self.conductor(names[0])[key] for key in _OF_A_TYPE}
        row |= {"from_bus": tie.bus, "to_bus": tie.to_bus, "length_km": tie.size, "std_type": names[0]}
        row |= {"g_us_per_km": 0.0, "df": 1.0, "parallel": 1, "in_service": False, "name": "planned tie", "Index": -1}
        return Link((start, end), "line", [row], closed=False, switchable=True)

    def _station_price(self, link: Link, measure: Measure | None) -> float:
        """Of all its transformers, as that measure leaves them."""
        rows = [row | self._change(measure, link, row) if measure else row for row in link.rows]
        return float(sum(row["parallel"] * self._price(row["sn_mva"]) for row in rows))

    def _price(self, mva: float) -> float:
        small, large = self.config.transformers.cost
        return float(small * (mva / 0.63) ** (np.log(large / small) / np.log(40 / 0.63)))

    def changes(self, measure: Measure) -> list[Row]:
        """The new values of each row of the measure's link."""
        link = self.links[self.link_of(measure)]
        return [self._change(measure, link, row) for row in link.rows]

    def _change(self, measure: Measure, link: Link, row: Row) -> Row:
        match measure.technology:
            case "parallel_line" | "second_transformer":
                return {"parallel": row["parallel"] + measure.size} if row is link.rows[0] else {}
            case "conductor" if row is link.rows[0]:
                kind = {key: self.conductor(measure.type)[key] for key in _OF_A_TYPE} | {"g_us_per_km": 0.0, "df": 1.0}
                if row.get("phases", 3) < 3:  # An equivalent's line, of which fewer conductors carry all.
                    share = row["phases"] / 3
                    kind |= {key: kind[key] / share for key in ("r_ohm_per_km", "x_ohm_per_km")}
                    kind |= {key: kind[key] * share for key in ("c_nf_per_km", "max_i_ka")}
                return kind | {"parallel": measure.size, "length_km": self.length_km(link), "std_type": measure.type}
            case "transformer":
                mva = measure.size / 1000
                return {"sn_mva": mva, "pfe_kw": row["pfe_kw"] * mva / row["sn_mva"], "std_type": None}
            case "tap_changer":
                side = "lv" if self.feeder.node_of[row["hv_bus"]] == link.nodes[0] else "hv"
                marks = {"autoTap": True, "autoTapSide": side, "autoTapSetp": measure.size}
                if any(each["autoTap"] for each in link.rows):
                    return marks
                return marks | ASSUMED | {"tap_changer_type": "Ratio", "tap_step_degree": 0.0, "autoTapBand": np.nan}
        return {"in_service": measure.technology == "close"} if measure.technology in ("open", "close") else {}
