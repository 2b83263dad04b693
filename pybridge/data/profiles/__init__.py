"""Loads that change with time: series from users' files, ramps, sines and seeded random loads."""

from pybridge.data.profiles.profile import Profile
from pybridge.data.profiles.series import Series, Sine

__all__ = ["Profile", "Series", "Sine"]
