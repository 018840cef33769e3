"""Write the page that ranks a portfolio's feeders, and links to their reports."""

import re
from urllib.parse import quote

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from feederplan.compare.portfolio import OK, portfolio_in_words
from feederplan.files import StrPath, write_text

_FOLDERS = re.compile(r"""(?<![^\s'"(])(?:[A-Za-z]:)?(?:[/\\][^/\\:'"]+)+[/\\]""")
"""Of an absolute path."""


def write_portfolio_page(table: pd.DataFrame, run: str, path: StrPath) -> None:
    pages = Environment(loader=PackageLoader("feederplan.report"), autoescape=True, undefined=StrictUndefined)
    planned = table[table.status == OK]
    planned = planned.assign(report=planned.report.map(quote))
    failed = table[table.status != OK]
    page = pages.get_template("portfolio.html").render(
        run=run,
        summary=portfolio_in_words(table),
        by_need=planned.sort_values("need_rank").to_dict("records"),
        by_saving=planned.sort_values("saving_rank").to_dict("records"),
        failed=failed.assign(status=failed.status.map(_without_folders)).to_dict("records"),
    )
    write_text(path, page + "\n")


def _without_folders(reason: str) -> str:
    """The page is handed on, and folders may be private."""
    return _FOLDERS.sub("", reason)
