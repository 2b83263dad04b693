"""The data behind a grid of synchronous machines: its case file, its AC power flow and its reduced network."""
