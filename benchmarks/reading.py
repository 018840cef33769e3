"""Reading a large workbook."""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import openpyxl
import pandas as pd

from benchmarks.figure import Figure
from feederplan.profiles.forms.headers import find_header
from feederplan.tabular import find_tables

ROWS, COLUMNS = 52_560, 30


def workbook() -> Iterator[Figure]:
    values = np.random.default_rng(0).uniform(0, 2000, (ROWS, COLUMNS)).round(3).tolist()
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["time", *(f"signal {letter}" for letter in range(COLUMNS))])
    for stamp, row in zip(pd.date_range("2021", periods=ROWS, freq="10min"), values, strict=True):
        sheet.append([stamp, *row])
    with TemporaryDirectory() as folder:
        book.save(path := Path(folder, "scada.xlsx"))
        start = time.perf_counter()
        find_tables(path, find_header)
        middle = time.perf_counter()
        list(openpyxl.load_workbook(path, read_only=True, data_only=True).worksheets[0].values)
        theirs = time.perf_counter() - middle
    yield Figure(
        "A large workbook: openpyxl's bare cells over our whole table", theirs / (middle - start), "x", at_least=5
    )
