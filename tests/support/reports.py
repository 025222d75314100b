"""Reading a report without a browser, and histories to report on."""

import html
import json
import re

import numpy as np

from headrace.history import History
from headrace.history.table import COLUMNS


def text_of(path):
    """The words of the page, with one space between its parts."""
    body = path.read_text(encoding="utf-8").partition("<body>")[2].partition("<script")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def data_of(path):
    """What the charts are drawn from."""
    return json.loads(re.search(r'id="data">(.*?)</script>', path.read_text(encoding="utf-8"))[1])


def traces_of(path, title):
    (chart,) = [each for each in data_of(path)["charts"] if each["title"] == title]
    return {trace["name"]: trace["values"] for trace in chart["traces"]}


def steady_history(start_unix_s, rows, **values):
    """A load of 4 kW, with 3 kW from the sources and the rest bought."""
    usual = {"load_kw": 4, "available_kw": 3, "source_kw": 3, "import_kw": 1, "level": 0.5}
    values = {**usual, "covered_s": 900, "forecast_load_kw": 3.5, **values}
    columns = {name: np.zeros(rows) + values.get(name, 0) for name in COLUMNS}
    return History(start_unix_s + 900 * np.arange(rows), columns)
