"""The covariance of an orbit solution."""

from dataclasses import dataclass

import numpy as np

from tsccomets._core.arrays import Array, frozen

ELEMENT_LABELS = ("e", "q", "tp", "node", "peri", "i")


@dataclass(frozen=True, eq=False)
class Covariance:
    """The mean and the covariance of a solution's parameters, under the SBDB's labels.

    ``epoch``, and the mean of "tp", are days of TDB from J2000. Lengths are in au, angles in
    degrees, A1 to A3 in au/d^2 and DT in days. Other labels, such as "S0", can be present.
    """

    epoch: float
    labels: tuple[str, ...]
    mean: Array
    matrix: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", frozen(self.mean))
        object.__setattr__(self, "matrix", frozen(self.matrix))

    def of_elements(self) -> "Covariance":
        """The marginal distribution of the six elements."""
        rows = [self.labels.index(label) for label in ELEMENT_LABELS]
        matrix = self.matrix[np.ix_(rows, rows)]
        return Covariance(self.epoch, ELEMENT_LABELS, self.mean[rows], matrix)
