"""The captures of many comets at once, on all the local cores or on a cluster."""

from tsccomets.survey._executors import SurveyError
from tsccomets.survey._survey import Survey

__all__ = ["Survey", "SurveyError"]
