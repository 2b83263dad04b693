"""Loads that change with time: series from users' files, ramps, sines and seeded random loads."""

from pybridge.profiles.profile import Profile
from pybridge.profiles.series import Series, Sine

__all__ = ["Profile", "Series", "Sine"]
