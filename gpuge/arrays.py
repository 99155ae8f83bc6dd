"""Names for the array types in signatures. Shapes stand in the docstrings."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.signedinteger[Any]]
Words = NDArray[np.uint64]
Flags = NDArray[np.bool_]
