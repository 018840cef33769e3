"""An entry of `connections`."""

from typing import Annotated

from pydantic import Field

from feederplan.config.base import Bus, Positive, Section

LOAD = "load"
USUAL_MEASURES = ("lines", "transformers")
"""Of an upgrade, in a study that allows none."""


class ConnectionConfig(Section):
    bus: Bus
    """Where it asks to connect."""
    technology: str
    """One of `technologies`, or `load` for a constant one."""
    kw: Annotated[Positive, Field(ge=0.01, le=1e7)]
    """Its rated power, also for a battery."""
