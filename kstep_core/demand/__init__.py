"""People, stops and a person's own route, placed on a network."""

from kstep_core.placements import Demand, ExistingStops

__all__ = ["Demand", "ExistingStops"]
