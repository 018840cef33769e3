"""The `network` section."""

from typing import Literal

from feederplan.config.base import Integer, NonNegative, Positive, Range, Section


class NetworkConfig(Section):
    source: str
    """A name in `pandapower.networks`, or a file."""
    branches: str | None = None
    """The branch table, where `source` is a CSV table of buses."""
    slack_bus: Integer | None = None
    """Plan only the part that this bus feeds, in a network with several substations; in plain tables, the slack."""
    join_slacks: bool = False
    """Plan the feeders of all slack buses together, as one substation. The slacks must have the same voltage."""
    slack_voltage_pu: Positive | None
    """Voltage at the substation; null: the network's own."""
    voltage_limits_pu: Range[Positive]
    """Lowest and highest voltage at every bus but the slack."""
    unrated_branch_limit_mva: Positive | None
    """Limit of branches with no rating of their own; null: none."""
    export_limit_mw: NonNegative | None
    """Most power that may flow back to the grid; null: no limit."""
    existing_generation: Literal["constant", "weather"] = "constant"
    """`constant`: existing generators stay at their set points. `weather`: wind and PV among them follow profiles."""
