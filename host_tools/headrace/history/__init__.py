"""What the plant did: the board's log, kept on the laptop as history.csv."""

from headrace.history.table import STEP_S, History, history_warnings, load_history

__all__ = ["STEP_S", "History", "history_warnings", "load_history"]
