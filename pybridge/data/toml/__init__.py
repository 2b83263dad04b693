"""TOML files as checked tables, with errors that name the file, the line and the key."""
