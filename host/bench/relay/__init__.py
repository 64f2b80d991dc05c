"""Textbook protection elements, to show what a CT's error and its compensation do to a relay."""

from .elements import HARMONIC_RESTRAINT, Differential, Distance, ResidualOvercurrent, first_trip, phasors

__all__ = ["HARMONIC_RESTRAINT", "Differential", "Distance", "ResidualOvercurrent", "first_trip", "phasors"]
