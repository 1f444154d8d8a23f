"""Every reason for which an integration stops."""

from enum import IntEnum


class Outcome(IntEnum):
    """Why an integration stopped.

    Examples
    --------
    >>> from tsccomets.integrate import Outcome
    >>> Outcome(2).name
    'COLLISION'
    """

    COMPLETED = 0
    """The final time was reached."""
    EVENT = 1
    """A terminal event happened."""
    COLLISION = 2
    """The trajectory reached a body's surface, or started below it."""
    STEP_LIMIT = 3
    """The allowed number of steps was used up."""
    STEP_UNDERFLOW = 4
    """The tolerance needs a step too short to change the time."""
    NOT_FINITE = 5
    """The model or an event function gave NaN or infinity."""
    RHS_FAILED = 6
    """The right-hand side or a force returned nonzero."""
