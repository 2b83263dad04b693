"""Signals as Matplotlib figures. Only these modules of `results` import Matplotlib."""
