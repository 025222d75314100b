"""Judges a controller by the true plant, the site file, and the promises of docs/safety.md."""

from headrace_sim.referee.judge import Referee
from headrace_sim.referee.rules import RULES, Violation

__all__ = ["RULES", "Referee", "Violation"]
