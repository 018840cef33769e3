"""Write the report: one HTML file that needs no network."""

from functools import partial
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from feederplan.compare import finance_notes, why
from feederplan.compare import pathway as pathway_words
from feederplan.compare.results import Results
from feederplan.compare.technologies import label_of
from feederplan.figures.labels import day_names, printable
from feederplan.files import StrPath, write_text
from feederplan.network.model.names import BusNames
from feederplan.report import answer, assumptions, outages, pathway, tables
from feederplan.report.chart_data import chart_data
from feederplan.report.columns import column, is_missing


def write_report(results: Results, path: StrPath) -> None:
    names = results.feeder.bus_names
    pages = Environment(
        loader=PackageLoader("feederplan.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=partial(_printed, names),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    pages.tests["missing"] = is_missing
    pages.globals |= {"column": column, "currency": results.config.currency, "frame": pd.DataFrame}
    pages.filters["named"] = partial(names.in_table, beside=True)
    pages.filters["label"] = label_of
    page = pages.get_template("page.html").render(
        results=results,
        answer=answer,
        assumptions=assumptions,
        finance_notes=finance_notes,
        outages=outages,
        pathway=pathway,
        pathway_words=pathway_words,
        why=why,
        tables=tables,
        day_names=day_names(results.days, results.config.tariff.seasons()),
        data=chart_data(results),
        plotly=Markup(get_plotlyjs()),
    )
    write_text(path, page + "\n")


def _printed(names: BusNames, value: Any) -> Any:
    return printable(names.in_text(value)) if type(value) is str else value  # Markup is ours, and keeps its line breaks
