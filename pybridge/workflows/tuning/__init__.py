"""Tuning: a search for the values of a scenario that minimise its metrics."""
