"""What the models take and give."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Values = float | NDArray[np.floating[Any]]
