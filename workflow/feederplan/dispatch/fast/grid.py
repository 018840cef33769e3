"""The feeder, with its rows in the tables that compiled code reads."""

from feederplan.dispatch.fast.lanes import table_of
from feederplan.network.model.feeder import Feeder
from feederplan.network.model.sweep.grid import SHARED, Grid, make_grid

__all__ = ["SHARED", "Grid", "grid_of"]


def grid_of(feeder: Feeder) -> Grid:
    return make_grid(feeder, table_of)
