"""Lines, transformers and impedances as two-ports in per unit on 1 MVA, and their exact reductions."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import pandas as pd
from pandapower import pandapowerNet

from feederplan.errors import InputError, listing
from feederplan.network.formats.schema import PLACEHOLDER_KA, PLACEHOLDER_MVA

_SWITCH_ANGLE = complex(2, 1) / math.sqrt(5)  # pandapower's default R/X of a switch with an impedance


@dataclass(frozen=True)
class Branch:
    """From `start`: the admittance `head`, an ideal transformer, the impedance `z`, the admittance `tail`."""

    table: str
    index: int
    start: int
    end: int
    z: complex
    head: complex = 0j
    tail: complex = 0j
    turns: float = 1.0
    """Voltage behind the ideal transformer, over that at `start`."""
    shift_degree: float = 0.0
    limit_mva: float = math.nan
    """NaN where the source gives no rating."""
    circuits: float = 1.0
    rated: tuple[float, float] = (0.0, 0.0)
    """At `start` and at `end`: the bus's kV over that at which the rated current gives `limit_mva`."""
    allowed_percent: float = 100.0

    def __str__(self) -> str:
        return f"{self.table} {self.index} (bus {self.start} to {self.end})"

    def reversed(self) -> "Branch":
        return replace(
            self,
            start=self.end,
            end=self.start,
            z=self.z / self.turns**2,
            head=self.tail,
            tail=self.head,
            turns=1 / self.turns,
            shift_degree=-self.shift_degree,
            rated=self.rated[::-1],
        )

    def open_ended(self) -> complex:
        """The admittance seen from `start` while `end` is open."""
        return self.head + self.turns**2 * self.tail / (1 + self.z * self.tail)


def list_branches(net: pandapowerNet) -> list[Branch]:
    """Every branch in service, whether or not its line and transformer switches are closed."""
    kv = net.bus.vn_kv.to_dict()
    return [
        *(line(row, kv, net.f_hz) for row in _rows(net, "line")),
        *(transformer(row, kv) for row in _rows(net, "trafo")),
        *(_impedance(row) for row in _rows(net, "impedance")),
        *(_switch(row, kv) for row in rows_of(net.switch) if row.et == "b" and row.closed and row.z_ohm > 0),
    ]


def rows_of(table: pd.DataFrame) -> Iterator[Any]:
    """Rows with their `Index` and columns as attributes. On a feeder's small tables `itertuples` is far slower."""
    columns = table.columns.tolist()
    for index, cells in zip(table.index.tolist(), table.to_numpy(object).tolist(), strict=True):
        row = SimpleNamespace()
        vars(row).update(zip(columns, cells, strict=True), Index=index)
        yield row


def _rows(net: pandapowerNet, name: str) -> Iterator[Any]:
    return (row for row in rows_of(net[name]) if row.in_service)


def _rated(branch: Branch, row: Any, mva: float, rated: tuple[float, float], ka: float = 0.0) -> Branch:
    if not 0 < mva < PLACEHOLDER_MVA * (1 - 1e-9) or ka >= PLACEHOLDER_KA or getattr(row, "unrated", False):
        return branch
    loading = getattr(row, "max_loading_percent", math.nan)
    percent = loading if loading > 0 else 100.0
    limit = mva * getattr(row, "df", 1) * getattr(row, "parallel", 1) * (percent / 100)
    return replace(branch, limit_mva=limit, rated=rated, allowed_percent=percent if math.isfinite(percent) else 100.0)


def line(row: Any, kv: dict[int, float], f_hz: float) -> Branch:
    base_ohm = kv[row.from_bus] ** 2
    z = complex(row.r_ohm_per_km, row.x_ohm_per_km) * row.length_km / row.parallel / base_ohm
    siemens_per_km = complex(row.g_us_per_km * 1e-6, 2 * math.pi * f_hz * row.c_nf_per_km * 1e-9)
    half = siemens_per_km * row.length_km * row.parallel * base_ohm / 2
    plain = Branch("line", row.Index, row.from_bus, row.to_bus, z, half, half, circuits=row.parallel)
    mva = math.sqrt(3) * kv[row.from_bus] * row.max_i_ka
    return _rated(plain, row, mva, (1.0, kv[row.to_bus] / kv[row.from_bus]), row.max_i_ka)


def transformer(row: Any, kv: dict[int, float]) -> Branch:
    """pandapower's T model, turned into a pi."""
    winding_kv, shift_degree = _tapped(row)
    lv_pu = winding_kv["lv"] / kv[row.lv_bus]
    turns = lv_pu / (winding_kv["hv"] / kv[row.hv_bus])
    x_percent = math.copysign(math.sqrt(row.vk_percent**2 - row.vkr_percent**2), row.vk_percent)
    z = complex(row.vkr_percent, x_percent) / 100 / row.sn_mva * lv_pu**2 / row.parallel
    iron_mw = row.pfe_kw / 1000
    magnetising_mvar = math.sqrt(max((row.i0_percent / 100 * row.sn_mva) ** 2 - iron_mw**2, 0))
    y = complex(iron_mw, -magnetising_mvar) * row.parallel / lv_pu**2
    z_hv = complex(
        z.real * getattr(row, "leakage_resistance_ratio_hv", 0.5),
        z.imag * getattr(row, "leakage_reactance_ratio_hv", 0.5),
    )
    z_lv = z - z_hv
    series = z + z_hv * z_lv * y
    head, tail = y * z_lv / series * turns**2, y * z_hv / series
    branch = Branch("trafo", row.Index, row.hv_bus, row.lv_bus, series, head, tail, turns, shift_degree)
    rated = kv[row.hv_bus] / row.vn_hv_kv, kv[row.lv_bus] / row.vn_lv_kv
    return _rated(replace(branch, circuits=row.parallel), row, row.sn_mva, rated)


def _tapped(row: Any) -> tuple[dict[str, float], float]:
    """The voltage of each winding and the phase shift, at the present tap positions."""
    winding_kv, shift_degree = {"hv": row.vn_hv_kv, "lv": row.vn_lv_kv}, row.shift_degree
    for tap in ("tap", "tap2"):
        side, kind = getattr(row, f"{tap}_side", None), getattr(row, f"{tap}_changer_type", None)
        if not isinstance(side, str) or not isinstance(kind, str) or side not in winding_kv:
            continue
        steps = getattr(row, f"{tap}_pos", math.nan) - getattr(row, f"{tap}_neutral", math.nan)
        change = _or_zero(steps * getattr(row, f"{tap}_step_percent", 0) / 100)
        degree = _or_zero(getattr(row, f"{tap}_step_degree", 0))
        sign = 1 if side == "hv" else -1
        if abs(change) >= 1:
            raise InputError(f"trafo {row.Index}: its tap changes the voltage by {change:.0%}. Check {tap}_pos.")
        if kind in ("Ratio", "Symmetrical"):
            factor = 1 + cmath.rect(change, math.radians(degree))
            winding_kv[side] *= abs(factor)
            shift_degree += sign * math.degrees(cmath.phase(factor))
        elif kind == "Ideal":
            shift_degree += sign * (_or_zero(steps * degree) or 2 * math.degrees(math.asin(change / 2)))
    return winding_kv, shift_degree


def _or_zero(value: float) -> float:
    return 0.0 if math.isnan(value) else value


def _impedance(row: Any) -> Branch:
    head, tail = complex(row.gf_pu, row.bf_pu) * row.sn_mva, complex(row.gt_pu, row.bt_pu) * row.sn_mva
    z = complex(row.rft_pu, row.xft_pu) / row.sn_mva
    return Branch("impedance", row.Index, row.from_bus, row.to_bus, z, head, tail)


def _switch(row: Any, kv: dict[int, float]) -> Branch:
    z = row.z_ohm * _SWITCH_ANGLE / kv[row.bus] ** 2
    switch = Branch("switch", row.Index, row.bus, row.element, z)
    return _rated(switch, row, math.sqrt(3) * kv[row.bus] * row.in_ka, (1.0, 1.0), row.in_ka)


def merge_parallel(branches: Sequence[Branch], max_voltage_pu: float) -> Branch:
    """The one branch with the summed admittance matrix of `branches`, which all point the same way."""
    first = branches[0]
    if len(branches) == 1:
        return first
    if any(abs(math.remainder(branch.shift_degree - first.shift_degree, 360)) > 1e-9 for branch in branches):
        raise InputError(
            f"{listing(branches)} are parallel and differ in phase shift, which is not modelled. "
            "Give them the same shift, or open all but one."
        )
    own = [_admittances(branch) for branch in branches]
    at_start, across, at_end = (sum(column) for column in zip(*own, strict=True))
    series = sum(1 / branch.z for branch in branches)
    if not series or not across:
        raise InputError(f"{listing(branches)} are parallel and cancel each other. Check their impedances.")
    turns = abs(across / series) if any(branch.turns != first.turns for branch in branches) else first.turns
    y = across / turns
    limit, fullest = math.inf, first
    for branch, (own_start, own_across, own_end) in zip(branches, own, strict=True):
        # At either end, a branch carries a fixed share of the joint flow, plus a flow that circulates between them.
        share = own_across / across
        circulating = max(abs(own_start - share * at_start), abs(own_end - share * at_end)) * max_voltage_pu**2
        if (room := (branch.limit_mva - circulating) / abs(share)) < limit:
            limit, fullest = room, branch
    if limit <= 0:
        raise InputError(
            f"{listing(branches)} are parallel, and the current that circulates between them exceeds a rating. "
            "Give them the same ratio and tap, or open all but one."
        )
    head = sum(b.head + b.turns * (b.turns - turns) / b.z for b in branches)
    tail = sum(b.tail + (1 - b.turns / turns) / b.z for b in branches)
    return replace(fullest, z=1 / y, head=head, tail=tail, turns=turns, limit_mva=limit)


def _admittances(branch: Branch) -> tuple[complex, complex, complex]:
    y = 1 / branch.z
    return branch.head + y * branch.turns**2, y * branch.turns, branch.tail + y
