"""Writing small data files and reading them back."""

from datetime import datetime, timedelta

import numpy as np

from headrace.read.data_files import read_series


def read(folder, content, name="data.csv", **keys):
    path = folder / f"{len(list(folder.iterdir()))}-{name}"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_series(path, **keys)


def unix_s(text):
    """An ISO time, in UTC unless it has an offset."""
    return int(datetime.fromisoformat(text if "+" in text else text + "+00:00").timestamp())


def means(series, start, slots, step_s=3600):
    return series.means(unix_s(start) + step_s * np.arange(slots + 1)).tolist()


def moments(start, rows, minutes=60):
    return [datetime.fromisoformat(start) + timedelta(minutes=minutes * n) for n in range(rows)]
