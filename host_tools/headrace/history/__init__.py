"""What the plant did: the board's log, kept in a database and shown in history.csv."""

from headrace.history.reading import history_warnings, load_history
from headrace.history.table import STEP_S, History

__all__ = ["STEP_S", "History", "history_warnings", "load_history"]
