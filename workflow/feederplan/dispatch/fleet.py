"""Units as the solvers take them."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from feederplan.arrays import Floats, Ints

if TYPE_CHECKING:
    from feederplan.dispatch.devices import Devices


class Fleet(NamedTuple):
    """Arrays are `(unit,)`, or `(plan, unit)` for several plans. Size 0 is an empty site."""

    device: Ints
    """The row of the device table."""
    node: Ints
    size: Floats

    def take(self, index: Any) -> "Fleet":
        return Fleet(self.device[index], self.node[index], self.size[index])

    def as_batch(self) -> "Fleet":
        """One plan, in the shape of several."""
        return self.take(None)

    def built(self) -> "Fleet":
        return self.take(self.size > 0)

    def rating_kw(self, devices: "Devices") -> Floats:
        return self.size * devices.power_ratio[self.device]

    def outlays(self, devices: "Devices") -> Floats:
        """Of each unit."""
        return devices.outlay_per_size[self.device] * self.size + devices.outlay_per_site[self.device] * (self.size > 0)

    def totals(self, devices: "Devices") -> Floats:
        """`(device,)`: the sizes of one plan, added up."""
        return np.bincount(self.device, self.size, len(devices)).astype(float)
