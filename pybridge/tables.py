"""The public name of `pybridge.data.tables`."""

from pybridge.data.tables import *  # noqa: F403
from pybridge.data.tables import __all__ as __all__
