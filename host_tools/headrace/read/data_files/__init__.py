"""The one reader of users' data files. `reading` lists the steps; each has a module here."""

from headrace.read.data_files.cache import read_series
from headrace.read.data_files.curve import read_curve
from headrace.read.data_files.model import Series

__all__ = ["Series", "read_curve", "read_series"]
