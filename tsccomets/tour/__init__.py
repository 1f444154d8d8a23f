"""Tours from one moon to another through their tubes, in the bicircular model."""

from tsccomets.tour._bicircular import Bicircular
from tsccomets.tour._tour import Tour

__all__ = ["Bicircular", "Tour"]
