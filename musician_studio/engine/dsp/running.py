"""Statistics over a moving stretch of a series."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray


def running_median(values: NDArray[np.float64], reach: int) -> NDArray[np.float64]:
    """Over `reach` values on either side, and fewer at the ends: nothing is padded."""
    spans = (values[max(i - reach, 0) : i + reach + 1] for i in range(len(values)))
    return np.array([np.median(span) for span in spans], float)
