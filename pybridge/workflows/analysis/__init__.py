"""What the FMUs themselves say about stability, once they are linearised."""
