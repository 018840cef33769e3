"""The one place that decodes users' tables: delimited text in any common encoding, and Excel workbooks."""

from feederplan.tabular.read import find_tables, read_table
from feederplan.tabular.table import Table, fold
from feederplan.tabular.text import read_text
from feederplan.tabular.workbook import sheet_names

__all__ = ["Table", "find_tables", "fold", "read_table", "read_text", "sheet_names"]
