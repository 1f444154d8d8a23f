"""Steppers, forces and events in C, behind thin typed wrappers. Arrays only: no astropy."""
