"""Run native code that may crash or hang in a child process, and say what it was doing if it does."""

from pybridge.supervisor.board import Board, Phase
from pybridge.supervisor.child import Link
from pybridge.supervisor.subordinate import Subordinate
from pybridge.supervisor.watch import supervise

__all__ = ["Board", "Link", "Phase", "Subordinate", "supervise"]
