"""The public name of `pybridge.data.profiles`."""

from pybridge.data.profiles import *  # noqa: F403
from pybridge.data.profiles import __all__ as __all__
