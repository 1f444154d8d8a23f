"""Helpers for the boundary of the package: arguments, dates, files and progress."""
