"""The master: components, ports and linear connections, stepped by a compiled loop. It knows nothing of grids."""
