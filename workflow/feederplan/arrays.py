"""Array types and the calendar that all stages share."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

HOURS = 24
DAYS_A_YEAR = 365
