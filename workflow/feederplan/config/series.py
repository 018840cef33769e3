"""The `profiles` and `load` sections."""

from feederplan.config.base import Hourly, Positive, Section


class SeriesConfig(Section):
    path: str
    """A CSV or Excel file, or its URL."""
    column: str | None = None
    """The column to read; null: found by its header."""
    capacity: Positive | None = None
    """Divides values that are not per unit, in the file's own unit."""


class ProfilesConfig(Section):
    wind: SeriesConfig
    pv: SeriesConfig


class LoadConfig(Section):
    peak: Positive
    """Peak load, times the network's nominal load."""
    shape: Hourly
    """Load in hours 0 to 23, times the peak."""
    path: str | None
    """A year of load, as a file or URL, in place of `shape`."""
    column: str | None = None
    """The column to read; null: found by its header."""
    capacity: Positive | None = None
    """The file's value that stands for `peak`; null: its largest hourly value."""
