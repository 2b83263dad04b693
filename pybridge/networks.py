"""The public name of `pybridge.data.networks`."""

from pybridge.data.networks import *  # noqa: F403
from pybridge.data.networks import __all__ as __all__
