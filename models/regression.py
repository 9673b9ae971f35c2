"""Linear least squares with standard errors."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Regression:
    coefficients: NDArray[np.float64]
    covariance: NDArray[np.float64]

    @property
    def standard_errors(self) -> NDArray[np.float64]:
        return np.sqrt(np.diag(self.covariance))


def least_squares(regressors: NDArray[np.float64], observed: NDArray[np.float64]) -> Regression:
    """Fits `observed` to the columns of `regressors`, which needs more rows than columns."""
    rows, columns = regressors.shape
    if rows <= columns:
        raise ValueError(f"{columns} coefficients need more than {columns} observations, not {rows}")
    inverse = np.linalg.pinv(regressors)
    coefficients = inverse @ observed
    residuals = observed - regressors @ coefficients
    return Regression(coefficients, inverse @ inverse.T * (residuals @ residuals) / (rows - columns))
