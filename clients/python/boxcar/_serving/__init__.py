"""Offering the steps of a simulation to `boxcar serve`."""
