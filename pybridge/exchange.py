"""The public name of `pybridge.workflows.exchange`."""

from pybridge.workflows.exchange import *  # noqa: F403
from pybridge.workflows.exchange import __all__ as __all__
