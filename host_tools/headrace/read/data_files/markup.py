"""The tables of a web page or of Excel's XML, which portals often hand out named .xls."""

from functools import partial
from html.parser import HTMLParser

from headrace.common.errors import InputError
from headrace.read.data_files.sheet import Row, Rows, Sheet

_WIDEST = 1000


def markup_tables(text: str) -> list[Sheet]:
    parser = _Tables()
    parser.feed(text)
    if not parser.tables:
        raise InputError(
            "this is XML, or a web page such as a login page, with no table in it. "
            "Export the table as .csv, .xlsx or JSON."
        )

    def rows(table: list[Row]) -> Rows:
        for number, row in enumerate(table, 1):
            if "".join(row).strip():
                yield number, [" ".join(cell.split()) for cell in row]

    return [Sheet(str(n), "\t", partial(rows, each)) for n, each in enumerate(parser.tables, 1)]


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[Row]] = []
        self._row: Row = []
        self._cell: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        counts = {k: min(int(v[:6]), _WIDEST) for k, v in attrs if v and v.isdecimal()}
        if tag == "table":
            self.tables.append([])
        elif tag in ("tr", "row") and self.tables:
            self._row, self._cell = [], None
            self.tables[-1].append(self._row)
        elif tag in ("td", "th", "cell"):
            self._row += [""] * (counts.get("ss:index", 0) - 1 - len(self._row))
            self._cell = len(self._row)
            self._row += [""] * max(counts.get("colspan", 1), 1 + counts.get("ss:mergeacross", 0))
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "cell", "tr", "table"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self._row[self._cell] += data.replace("\0", "")
