"""The one error that this package raises."""


class DesignError(ValueError):
    """A model, weight or graph that admits no design or certificate. The message gives the cause and the remedy."""
