"""Simulated hybrid inverters. Each reads its own registers, and shares no table with a profile."""

from headrace_sim.inverters.catalogue import inverter_of
from headrace_sim.inverters.hybrid import Hybrid

__all__ = ["Hybrid", "inverter_of"]
