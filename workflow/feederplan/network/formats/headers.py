"""What the column names of plain bus and branch tables mean, and their units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from feederplan.errors import InputError
from feederplan.tabular import Table, fold

Units = Mapping[str, tuple[float, str]]
"""For each spelling of a unit: its factor to a base unit, and that base unit."""


def _units(base: str, **factors: float) -> Units:
    return {name: (factor, base) for name, factor in factors.items()}


def _along(units: Units) -> Units:
    """The units, and each of them per length."""
    return dict(units) | {
        f"{name}per{length}": (factor / km, f"{base}/km")
        for name, (factor, base) in units.items()
        for length, (km, _) in _KM.items()
    }


_KM = _units("km", km=1, m=1e-3, mi=1.609344, mile=1.609344, miles=1.609344, ft=0.0003048, kft=0.3048, 公里=1, 米=1e-3)
_MW = _units("MW", mw=1, kw=1e-3, w=1e-6, 千瓦=1e-3, 兆瓦=1)
_MVAR = _units("Mvar", mvar=1, kvar=1e-3, var=1e-6, 千乏=1e-3)
_OHM = _along(_units("ohm", ohm=1, ohms=1, mohm=1e-3, 欧=1, 欧姆=1))
_RATING = {**_units("MVA", mva=1, kva=1e-3), **_units("kA", ka=1, a=1e-3, amp=1e-3, amps=1e-3)}
_PERCENT = _units("%", percent=1, pct=1)
_ELECTRICAL = {*_MW, *_MVAR, *_OHM, *_RATING, "kv", "pu", "percent", "nf", "uf"} - {"a"}
_HARMLESS = re.compile(r"[rxbc]0|[uv]m?(min|max)|(min|max)[uv]m?")


@dataclass(frozen=True)
class Quantity:
    example: str
    """A header that says it, for messages."""
    names: str
    """Its spellings, each without spaces or punctuation; "-" lets the unit alone name it."""
    units: Units = field(default_factory=dict)


BUS = {
    "bus": Quantity(
        "bus",
        "bus node busid nodeid busno nodeno busnumber nodenumber busi knoten 节点 母线 节点号 节点编号 母线编号",
    ),
    "id": Quantity("id", "id no number index 编号 序号"),
    "name": Quantity("name", "name busname nodename label 名称 节点名称"),
    "kv": Quantity(
        "kV",
        "- v u vn un vnom unom base basevoltage vbase voltage nominalvoltage ratedvoltage "
        "电压 额定电压 电压等级 基准电压",
        _units("kV", kv=1, v=1e-3, 千伏=1),
    ),
    "p": Quantity(
        "P (kW)", "- p pd pl pload loadp load demand activepower activeload 有功 有功功率 有功负荷 负荷", _MW
    ),
    "q": Quantity(
        "Q (kvar)", "- q qd ql qload loadq load demand reactivepower reactiveload 无功 无功功率 无功负荷", _MVAR
    ),
    "class": Quantity("load class", "class loadclass loadtype customerclass profile loadprofile 负荷类型"),
    "pf": Quantity("power factor", "pf powerfactor cosphi cosφ 功率因数"),
    "slack": Quantity("slack", "slack isslack slackbus swing 平衡节点"),
    "type": Quantity("type", "type bustype nodetype 类型 节点类型"),
    "vm": Quantity("V (pu)", "v u vm vset voltage slackvoltage 电压", _units("pu", pu=1)),
    "gen_p": Quantity("generation (kW)", "pg pgen genp gen generation dg 发电 发电有功", _MW),
    "gen_q": Quantity("generation (kvar)", "qg qgen genq gen generation dg 发电无功", _MVAR),
    "gen_type": Quantity("generation type", "gentype generationtype generatortype dgtype 发电类型"),
    "capacitor": Quantity("capacitor (kvar)", "qc cap capacitor capacitors 电容器 无功补偿", _MVAR),
}
BRANCH = {
    "from": Quantity(
        "from",
        "from frombus fbus busfrom fromnode start startbus startnode sendingbus sendingend sendingnode bus1 node1 von "
        "首端 首节点 首端节点 起点 起始节点",
    ),
    "to": Quantity(
        "to",
        "to tobus tbus busto tonode end endbus endnode receivingbus receivingend receivingnode bus2 node2 nach "
        "末端 末节点 末端节点 终点 终止节点",
    ),
    "r": Quantity("R (ohm)", "r r1 resistance 电阻", _OHM),
    "x": Quantity("X (ohm)", "x x1 reactance 电抗", _OHM),
    "length": Quantity("length (km)", "l len length 长度", _KM),
    "b": Quantity("B (uS)", "b b1 susceptance charging 电纳", _along(_units("S", s=1, ms=1e-3, us=1e-6))),
    "c": Quantity("C (nF)", "c c1 capacitance 电容", _along(_units("F", uf=1e-6, nf=1e-9))),
    "rating": Quantity(
        "rating (A)",
        "rating rate limit capacity ampacity imax maxi maxcurrent ratedcurrent smax sn 容量 额定容量 载流量 额定电流",
        _RATING,
    ),
    "closed": Quantity("status", "status state inservice closed 状态 投运"),
    "open": Quantity("open", "open isopen normallyopen"),
    "parallel": Quantity("parallel", "parallel circuits 回路数"),
    "vk": Quantity("uk (%)", "uk vk 短路电压", _PERCENT),
    "vkr": Quantity("ukr (%)", "ukr vkr ur", _PERCENT),
    "iron": Quantity("iron loss (kW)", "pfe p0 ironloss noloadloss 空载损耗", _MW),
    "i0": Quantity("i0 (%)", "i0 空载电流", _PERCENT),
    "tap": Quantity("ratio", "ratio tapratio 变比"),
}
_ALL_UNITS = {unit for quantity in (*BUS.values(), *BRANCH.values()) for unit in quantity.units}


@dataclass(frozen=True)
class Column:
    position: int
    factor: float = 1.0
    unit: str = ""


def _words(header: str) -> list[str]:
    text = fold(header).replace("ω", "ohm").replace("μ", "u").replace("%", " percent ").replace("/", " per ")
    return re.findall(r"[a-z0-9φ]+|[^\W_a-z0-9]+", re.sub(r"\bp\.u\b|\bper unit\b", "pu", text))


def _meaning(header: str, quantities: Mapping[str, Quantity]) -> tuple[str, float, str] | None:
    """The quantity that a header names, with its unit's factor and base; the factor is 0 where the unit is unknown."""
    words = _words(header)
    bracketed = _words(re.split(r"[(\[]", fold(header))[0])
    without_unit = None
    for cut in range(len(words), -1, -1):
        name = "".join(words[:cut]) or "-"
        unit = "".join(words[cut + (words[cut : cut + 1] in (["in"], ["per"])) :])  # as in "P in kW" and "P/kW"
        for key, quantity in quantities.items():
            if words and name in quantity.names.split():
                if unit in quantity.units:
                    return key, *quantity.units[unit]
                if cut and (cut == len(words) or cut == len(bracketed) or unit == "pu"):
                    without_unit = without_unit or (key, 0.0 if quantity.units else 1.0, "")
    return without_unit


def named(cells: list[str], quantities: Mapping[str, Quantity]) -> set[str]:
    return {meaning[0] for cell in cells if len(cell) < 80 and (meaning := _meaning(cell, quantities))}


def with_units_row(table: Table) -> Table:
    """Move a first row that holds nothing but units or dashes into the header."""
    cells = [column[0].strip() for column in table.cells]
    units = ["".join(_words(cell)) for cell in cells]
    if set(units) - _ALL_UNITS - {""} or (any(units) and _ELECTRICAL.isdisjoint(units)):
        return table
    header = [
        f"{name} ({cell})" if unit and not "".join(_words(name)).endswith(unit) else name
        for name, cell, unit in zip(table.header, cells, units, strict=True)
    ]
    return replace(table.without_first_row(), header=header)


def find_columns(table: Table, quantities: Mapping[str, Quantity]) -> tuple[dict[str, Column], list[str]]:
    """The column of each quantity that the table has, and the headers that name none."""
    columns: dict[str, Column] = {}
    unread = []
    for position, header in enumerate(table.header):
        if not any(table.texts(position)):
            continue
        if (meaning := _meaning(header, quantities)) is None:
            words = _words(header)
            if _ELECTRICAL.intersection(words) and not _HARMLESS.match("".join(words)):
                raise InputError(
                    f"{table.name}: column '{header}' has an electrical unit, and its meaning is unknown. Remove it, "
                    f"or name it as one of: {', '.join(quantity.example for quantity in quantities.values())}."
                )
            unread.append(header or f"number {position + 1}")
            continue
        key, factor, unit = meaning
        if not factor:
            raise InputError(
                f"{table.name}: the unit of column '{header}' is unknown. Put it in the header, as in "
                f"'{quantities[key].example}'. Per-unit data needs its base, and belongs in a MATPOWER file."
            )
        if key in columns:
            raise InputError(
                f"{table.name}: columns '{table.header[columns[key].position]}' and '{header}' say the same. Keep one."
            )
        columns[key] = Column(position, factor, unit)
    return columns, unread
