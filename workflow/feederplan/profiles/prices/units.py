"""Which column holds a price or an emission factor, and what its header says of the unit."""

import re

import numpy as np

from feederplan.arrays import Floats
from feederplan.config.tariff import PER_KWH_BELOW
from feederplan.errors import InputError
from feederplan.profiles.forms.columns import choose_columns
from feederplan.profiles.forms.headers import power_unit, series_named
from feederplan.profiles.forms.layout import Layout
from feederplan.profiles.source import Source
from feederplan.tabular.table import fold, listed, quoted

_PER = re.compile(r"(?:/|per[ _]|_)\s*([km])wh|(千瓦时|/度)|(兆瓦时)")
_CENTS = re.compile(r"(?<![a-z])(c|ct|cts|cents?|p|pence|[øö]re|rp|gr)[ _]?(/|per|_)|[¢分] ?/")
_CARBON = re.compile(r"co2|co₂|carbon|emission|intensity|排放")
_PRICE = re.compile(r"price|preis|prix|precio|prezzo|prijs|pris|tarif|(?<![a-z])(lb?mp|rrp|rate|buy|sell)|价")
_SELLING = re.compile(r"sell|sale|export|feed|einspeis|上网")
_GRAMS = re.compile(r"(?<![a-z])(g|kg|t|tonnes?|lbs?)[ _]?(?:co[2₂][ _-]?(?:eq?)?)?[ _]?(?:/|per[ _]|_)\s*([km])wh")
_TONNES = {"g": 1e-6, "kg": 1e-3, "lb": 4.5359237e-4, "lbs": 4.5359237e-4}
_CURRENCIES = {
    "EUR": "€|euros?|eur",
    "GBP": "£|gbp",
    "CNY": "¥|元|cny|rmb|yuan|jpy",
    "USD": r"\$|usd|aud|cad|nzd",
    **{code: code.lower() for code in ("CHF", "DKK", "NOK", "SEK", "PLN", "CZK", "INR")},
}
MOST_TONNES = 2.0  # per MWh: above any power station


def money_columns(layout: Layout, source: Source) -> list[int]:
    if source.config.column is not None or layout.day_values:
        return choose_columns(layout, source)
    table, names = layout.table, {index: layout.label(index) for index in layout.values}
    carbon, selling = source.series == "emission_factor", source.series == "sell_price"
    kinds = {index: bool(_CARBON.search(name)) for index, name in names.items()}
    named = [
        i for i, name in names.items() if kinds[i] == carbon and (carbon or _PRICE.search(name) or _PER.search(name))
    ]
    named = [index for index in named if bool(_SELLING.search(names[index])) == selling] or named
    others = [index for index, name in names.items() if not (series_named(name) or power_unit(name) or kinds[index])]
    if len(found := named or others) == 1 and (named or len(names) == 1):
        return found
    what = "the emission factor" if carbon else "the price"
    if len(found) > 1:
        shown = listed([table.header[index] for index in found])
        raise InputError(f"{table.name}: columns {shown} could each be {what}. Set tariff.column.")
    raise InputError(f"{table.name}: no column is named as {what}. Set tariff.column to one of {listed(table.header)}.")


def per_mwh(values: Floats, layout: Layout, column: int, source: Source, unit: str | None, currency: str) -> Floats:
    """`unit` is the configured one."""
    label, name = layout.label(column), layout.table.name
    if source.series == "emission_factor":
        return _tonnes(values, label, name)
    require_currency(label, name, source, currency)
    if (per := _PER.search(label)) is None:
        if unit is None and 0 < np.nanquantile(np.abs(values), 0.9) < PER_KWH_BELOW:
            source.warn(f"{name} names no unit, and its prices look like those of a kWh. If so, set tariff.unit: kWh.")
        return values * (1000 if unit == "kWh" else 1)
    stated = "kWh" if per[1] == "k" or per[2] else "MWh"
    if unit not in (None, stated):
        source.note(f"the header of {name} says per {stated}, which counts before tariff.unit.")
    return values * (1000 if stated == "kWh" else 1) / (100 if _CENTS.search(label) else 1)


def require_currency(label: str, name: str, source: Source, currency: str) -> None:
    """Only a warning: a symbol may stand for several currencies, so those count as one."""

    def named_in(text: str) -> set[str]:
        return {code for code, signs in _CURRENCIES.items() if re.search(rf"(?<![a-z])({signs})(?![a-z])", fold(text))}

    if (stated := named_in(label)) and (own := named_in(currency)) and not stated & own:
        source.warn(
            f"{name} is in {min(stated)}, but the study's currency is {quoted(currency)}. Nothing is converted: "
            "set currency, and give the investments and other prices in it."
        )


def _tonnes(values: Floats, label: str, name: str) -> Floats:
    if unit := _GRAMS.search(label):
        values = values * _TONNES.get(unit[1], 1.0) * (1000 if unit[2] == "k" else 1)
    if not 0 <= np.nanmin(values) <= np.nanmax(values) <= MOST_TONNES:
        raise InputError(
            f"{name}: its emission factors come to {np.nanmin(values):g} to {np.nanmax(values):g} t/MWh, which no grid "
            "has. Name the unit in the header, as in 'CO2 (g/kWh)'."
        )
    return values
