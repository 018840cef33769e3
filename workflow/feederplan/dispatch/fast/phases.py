"""The sweep of `network/phases/`, compiled."""

import threading

from feederplan.arrays import HOURS, Floats
from feederplan.dispatch.fast.jit import compile_where_called, compiled, entry_point
from feederplan.dispatch.fast.lanes import Table
from feederplan.network.phases import sweep
from feederplan.network.phases.circuit import Devices
from feederplan.network.phases.sweep import Scratch, System, rows_of_scratch, solve_hours

compile_where_called(sweep)


class CompiledSweep(threading.local):
    """A `Runner`. Each thread that uses it gets working memory of its own."""

    rows: list[int] | None = None

    def __call__(self, system: System, devices: Devices, series: Floats, port_ohms: Floats, found: Floats) -> None:
        rows = rows_of_scratch(system, devices, len(series), len(found))
        if self.rows is None or any(needed > kept for needed, kept in zip(rows, self.rows, strict=True)):
            self.rows = rows
            self.work = Scratch._make(map(Table, rows))
        _solve_days(system, devices, self.work, series, port_ohms, found)


@entry_point
def _solve_days(
    system: System, devices: Devices, work: Scratch, series: Floats, port_ohms: Floats, found: Floats
) -> None:
    for first in range(0, series.shape[1], HOURS):
        hours = min(HOURS, series.shape[1] - first)
        _read(series, first, hours, work.series)
        _read(port_ohms, first, hours, work.port_ohms)
        solve_hours(system, devices, work)
        for row in range(len(found)):
            for hour in range(hours):
                found[row, first + hour] = work.found[row, hour]


@compiled
def _read(given: Floats, first: int, hours: int, table: Table) -> None:
    """If there are fewer than 24 hours, the first fills the row."""
    for row in range(len(given)):
        table[row] = given[row, first]
        for hour in range(hours):
            table[row, hour] = given[row, first + hour]
