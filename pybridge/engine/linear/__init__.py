"""Linear models of running FMUs."""
