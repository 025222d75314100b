"""The tables of a schedule: columns of whole numbers, with a row for each slot."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Read = Callable[[int, int], bytes | memoryview]  # so many bytes of a schedule, from an offset


class Column:
    """Row `n` is `base + scale * raw value (n // hold % count)`, so a short column repeats.

    The raw values lie at `offset` in the schedule. `raw` holds those of them that have been read,
    from number `first` on.
    """

    def __init__(
        self, name: str, offset: int, width: int, hold: int, count: int, base: int, scale: int
    ) -> None:
        self.name = name
        self.offset = offset
        self.width = width
        self.hold = hold
        self.count = count
        self.base = base
        self.scale = scale
        self.raw: bytes | bytearray | memoryview = b""
        self.first = 0

    def at(self, row: int) -> int:
        index = (row // self.hold - self.first) % self.count
        if self.width == 1:
            return self.base + self.raw[index] * self.scale
        return self.base + (self.raw[2 * index] + 256 * self.raw[2 * index + 1]) * self.scale

    def read_all(self, read: "Read") -> None:
        self.raw = read(self.offset, self.count * self.width)

    def read_rows(self, read: "Read", first_row: int, rows: int) -> None:
        first = first_row // self.hold % self.count
        values = (first_row + rows - 1) // self.hold - first_row // self.hold + 1
        if first + values > self.count:
            first, values = 0, self.count
        self.first = first
        self.raw = read(self.offset + first * self.width, values * self.width)

    @property
    def array(self) -> "Any":
        """`raw` as an array, with nothing copied. None on a board without ulab."""
        from headrace_fw.arrays import np

        return np and np.frombuffer(self.raw, dtype=np.uint8 if self.width == 1 else np.uint16)


class Table:
    """Columns that share a row of equal slots. Its first slot is their row `first_row`."""

    def __init__(self, start_clock_s: int, step_s: int, slots: int, first_row: int = 0) -> None:
        self.start_clock_s = start_clock_s
        self.end_clock_s = start_clock_s + step_s * slots
        self.step_s = step_s
        self.slots = slots
        self.first_row = first_row
        self.part = -1  # of a page: the part of the schedule that it is from
        self.heads: list[int] = []  # where in the schedule each of its columns begins
        self.columns: list[Column] = []  # those that have been read

    def covers(self, clock_s: int) -> bool:
        return self.start_clock_s <= clock_s < self.end_clock_s

    def column(self, name: str) -> Column | None:
        for column in self.columns:
            if column.name == name:
                return column
        return None

    def values(self, name: str) -> "Any":
        """A column's values as an array of floats; a missing one is zero. Needs ulab."""
        from headrace_fw.arrays import np

        column = self.column(name)
        return column.array * float(column.scale) + column.base if column else np.zeros(1)

    def fill(self, record: object, clock_s: int) -> int:
        """Set each column's attribute on `record`; return when those values end."""
        index = (clock_s - self.start_clock_s) // self.step_s
        row = self.first_row + index % self.slots
        for column in self.columns:
            setattr(record, column.name, column.at(row))
        return self.start_clock_s + (index + 1) * self.step_s
