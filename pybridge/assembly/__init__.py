"""From a scenario to a wired system: areas, ties and profiles compile down to components, ports and sums."""
