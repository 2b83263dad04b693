"""What the user asks for: the scenario's schema, and how it is read from and written to TOML."""

from pybridge.scenario.reader import ScenarioLike, as_scenario, load_scenario
from pybridge.scenario.schema import Scenario

__all__ = ["Scenario", "ScenarioLike", "as_scenario", "load_scenario"]
