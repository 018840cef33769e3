"""The warning that a study in another currency still uses some of the defaults, which are in yuan."""

from collections.abc import Iterator, Mapping, Sequence

from feederplan.config.case import Case
from feederplan.config.money import Amount, money_in
from feederplan.config.owners import OF_A_SITES_BILL

YUAN = ("cny", "rmb", "yuan", "¥", "￥", "元", "人民币")
"""Names of the defaults' currency."""
_MEASURES_PRICED_BY = {
    "measures.lines.": {"lines", "ties"},
    "measures.switchgear.switch_cost": {"switches", "ties"},
    "measures.switchgear.remote_cost": {"remote_control"},
    "measures.switchgear.recloser_cost": {"reclosers"},
    "measures.transformers.": {"transformers", "tap_changers"},
    "measures.capacitors.": {"capacitors"},
    "measures.setting_cost": {"open_points", "tap_changers"},
}


def yuan_warnings(currency: str, cases: Sequence[Case], defaults: Case) -> list[str]:
    """A default is known by its value, so it is found in a saved or copied config too."""
    if currency.strip().casefold() in YUAN:
        return []
    left: dict[str, Amount] = {}
    for case in cases:
        left |= _defaults_in_effect(case, money_in(defaults))
    if not left:
        return []
    listed = ", ".join(f"{key} ({_in_words(amount)})" for key, amount in left.items())
    return [
        f"The currency is {currency}, but these prices are still the defaults, which are in CNY and are not converted: "
        f"{listed}. Set each in {currency}; feederplan init --currency writes them all. "
        "Where you do mean that very number, change its last digit."
    ]


def _defaults_in_effect(case: Case, defaults: Mapping[str, Amount]) -> dict[str, Amount]:
    """A technology of the user's own has the defaults of the built-in one that it is like."""
    unused = tuple(_unused(case))
    found: dict[str, Amount] = {}
    for key, amount in money_in(case).items():
        default_key = key
        if key.startswith("technologies."):
            _, name, own_key = key.split(".")
            default_key = f"technologies.{case.technologies[name].family}.{own_key}"
        if amount and amount == defaults.get(default_key) and not key.startswith(unused):
            found[key] = amount
    return found


def _unused(case: Case) -> Iterator[str]:
    """The starts of the keys that change no result of this case. A given plan may hold any measure."""
    in_use = case.technologies_in_use()
    if "outage_reserves" in case.measures.allow:
        in_use.add("storage")
    yield from (f"technologies.{name}." for name in case.technologies if name not in in_use)
    if in_use.isdisjoint(case.reservoirs()):
        yield "economics.storage_subsidy"
    if not case.economics.pays_the_bill():
        yield from OF_A_SITES_BILL
    yield from (f"technologies.{name}." for name in case.controls())
    if case.tariff.path:
        yield "tariff.base_price"
    if case.operation.objective != "quality" or not in_use:
        yield from ("operation.voltage_deviation_price", "operation.curtailment_price")
    if not case.has_given_plan():
        yield from (key for key, kinds in _MEASURES_PRICED_BY.items() if kinds.isdisjoint(case.measures.allow))


def _in_words(amount: Amount) -> str:
    amounts = amount if isinstance(amount, tuple) else (amount,)
    return " and ".join(f"{each:.10g}" for each in amounts)
