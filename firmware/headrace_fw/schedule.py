"""The one decoder of schedule.bin, whose layout is in docs/schedule-format.md."""

import struct
from binascii import crc32

from headrace_fw.columns import Column, Table
from headrace_fw.compat import const
from headrace_fw.signals import ORIGIN_UNIX_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAGIC = b"HRS"
VERSION = const(2)
MAX_BYTES = const(40000)
WEEK_S = const(604800)
YEAR_S = const(31449600)  # 52 weeks
ZONES = const(6)
_SMALL = const(1_000_000_000)
_PAGE_SLOTS = const(48)
_CHUNK_BYTES = const(512)

# Magic, version, CRC-32 of all that follows it.
PREFIX = "<3sBI"
PREFIX_BYTES = const(8)
# Site, start (Unix), the week's start (Unix), step, slots, the week's step, columns.
HEADER = "<IIIHHHH"
HEADER_END = const(28)
# Table, field, bytes a value, slots a value holds for, values, base, scale.
COLUMN = "<BBBBHii"
COLUMN_BYTES = const(14)

DATED = const(0)
WEEK = const(1)
BY_ZONE = const(2)
FIXED = const(3)
# From version 2 on, the calendar: some typical days, and which of them each stretch of time is.
TYPICAL_DAYS = const(4)
STRETCHES = const(5)
CALENDAR_BY_ZONE = const(6)

# A column's field number is its place here, so new names go at the end.
# A site's build leaves empty the names of those that it never reads.
FIELDS = (
    "grid_charge_bp",
    "surplus_charge_bp",
    "load_discharge_bp",
    "export_discharge_bp",
    "zone_0_bp",
    "zone_1_bp",
    "zone_2_bp",
    "zone_3_bp",
    "zone_4_bp",
    "zone_5_bp",
    "import_limit_w",
    "export_limit_w",
    "buy",
    "sell",
    "load_w",
    "source_w",
    "off_peak",
    "plan_store_w",
    "plan_diesel_w",
    "diesel_from_w",
    "diesel_up_to_w",
    "zone_start_w",
    "zone_floor_w",
    "zone_ceiling_w",
    "zone_value",
    "diesel_band_bp",
    "wear",
    "fuel_idle",
    "fuel_linear",
    "fuel_square",
    "stretch_slot",
    "stretch_row",
    "diesel_hold_w",
    "diesel_starts_kept",
    "diesel_due",
    "peak_aim_w",
    "peak_price",
    "peak_kept_bp",
    "flexible_w",
    "flexible_0_w",
    "flexible_1_w",
    "flexible_2_w",
    "flexible_3_w",
    "flexible_4_w",
    "flexible_5_w",
    "flexible_6_w",
    "flexible_7_w",
    "peak_is_free",
    "cap_period",
    "credit_price",
    "credit_value",
    "block_wh",
    "block_price",
    "block_adder",
    "least_balance_wh",
    "most_bought_wh",
    "month_left_h",
    "inflow_lh",
    "draw_lh",
)


class ScheduleError(ValueError):
    """The bytes are not a schedule that this firmware can use."""


class Schedule:
    """A checked schedule in memory. Every column is a view of the one buffer; nothing is copied.

    Time falls into three parts: DATED; TYPICAL_DAYS, from the calendar's start on; and WEEK,
    which is all other time.
    """

    _kept: Table  # the last page that was asked for

    def __init__(self, buffer: bytes | bytearray) -> None:
        self._view = memoryview(buffer)
        self._decode(len(buffer))
        self._read_whole(self.dated)
        self._read_whole(self.week)

    def __enter__(self) -> None:
        """`_read` works only within `with self:`."""

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        pass

    def part_at(self, clock_s: int) -> int:
        if self.dated.covers(clock_s):
            return DATED
        start_s = self.calendar_start_clock_s
        return WEEK if start_s is None or clock_s < start_s else TYPICAL_DAYS

    def table_at(self, clock_s: int) -> Table:
        """A table that has the slot of that time."""
        part = self.part_at(clock_s)
        if part == TYPICAL_DAYS:
            return self._kept_page_at(clock_s)
        return self.dated if part == DATED else self.week

    def holds(self, clock_s: int) -> bool:
        """Whether `table_at` can answer without reading the flash."""
        return True

    def page_at(self, clock_s: int) -> Table:
        """A new table of at most a day's slots about that time, all from one part."""
        part = self.part_at(clock_s)
        with self:
            if part == TYPICAL_DAYS and self.calendar_end_clock_s is not None:
                page = self._calendar_page_at(clock_s, self.calendar_end_clock_s)
            else:
                page = self._slots_page_at(self.dated if part == DATED else self.week, clock_s)
        page.part = part
        return page

    def is_page_at(self, page: Table, clock_s: int) -> bool:
        return page.covers(clock_s) and page.part == self.part_at(clock_s)

    def week_mean(self, name: str) -> int:
        """The mean of one of the week's columns; a missing one is zero."""
        with self:
            column = self._column_named(self.week, name)
            if not column:
                return 0
            column.read_all(self._read)
        return sum(column.at(n * column.hold) for n in range(column.count)) // column.count

    def price_step_s(self) -> int:
        """How long each dated price holds, or 0 if the price never changes."""
        with self:
            buy = self._column_named(self.dated, "buy")
        return buy.hold * self.step_s if buy and buy.count > 1 else 0

    def _read(self, offset: int, size: int) -> bytes | memoryview:
        return self._view[offset : offset + size]

    def _kept_page_at(self, clock_s: int) -> Table:
        if not self.is_page_at(self._kept, clock_s):
            self._kept = self.page_at(clock_s)
        return self._kept

    def _slots_page_at(self, table: Table, clock_s: int) -> Table:
        index = (clock_s - table.start_clock_s) // table.step_s
        row = index % table.slots
        into_page = row % _PAGE_SLOTS
        start_s = table.start_clock_s + (index - into_page) * table.step_s
        slots = min(_PAGE_SLOTS, table.slots - (row - into_page))
        return self._page(table, start_s, row - into_page, slots)

    def _calendar_page_at(self, clock_s: int, end_clock_s: int) -> Table:
        """Past its end, the calendar's last 52 weeks repeat."""
        step_s = self.week.step_s
        years = max((clock_s - end_clock_s) // YEAR_S + 1, 0)
        slot = (clock_s - years * YEAR_S - self.week.start_clock_s) // step_s
        low, high = 0, self._stretch_count
        while high - low > 1:
            middle = (low + high) // 2
            if self._stretch("stretch_slot", middle) <= slot:
                low = middle
            else:
                high = middle
        first_slot = self._stretch("stretch_slot", low)
        first_row = self._stretch("stretch_row", low)
        skipped = (slot - first_slot) // _PAGE_SLOTS * _PAGE_SLOTS
        slots = min(self._stretch("stretch_slot", high) - first_slot - skipped, _PAGE_SLOTS)
        start_s = self.week.start_clock_s + (first_slot + skipped) * step_s + years * YEAR_S
        return self._page(self._typical_days, start_s, first_row + skipped, slots)

    def _stretch(self, name: str, number: int) -> int:
        column = self._column_named(self._stretches, name)
        if not column:
            return 0
        column.read_rows(self._read, number, 1)
        return column.at(number)

    def _page(self, table: Table, start_clock_s: int, first_row: int, slots: int) -> Table:
        page = Table(start_clock_s, table.step_s, slots, first_row)
        page.columns = [self._column_at(head) for head in table.heads]
        for column in page.columns:
            column.read_rows(self._read, first_row, slots)
        return page

    def _read_whole(self, table: Table) -> None:
        table.columns = [self._column_at(head) for head in table.heads]
        for column in table.columns:
            column.read_all(self._read)

    def _column_named(self, table: Table, name: str) -> Column | None:
        for head in table.heads:
            column = self._column_at(head)
            if column.name == name:
                return column
        return None

    def _column_at(self, head: int) -> Column:
        """With none of its values read."""
        _, field, width, hold, count, base, scale = struct.unpack(
            COLUMN, self._read(head, COLUMN_BYTES)
        )
        return Column(FIELDS[field], head + COLUMN_BYTES, width, hold, count, base, scale)

    def _decode(self, size: int) -> None:
        """Check the whole, and read all but the columns by slot."""
        self.schedule_id = "%08x" % self._checksum(size)  # noqa: UP031
        header = self._read(PREFIX_BYTES, HEADER_END - PREFIX_BYTES)
        site_id, start_s, week_s, step_s, slots, week_step_s, columns = struct.unpack(
            HEADER, header
        )
        # Before MicroPython 1.29 a difference of large integers stays large, unless it is re-read.
        start_s = int(str(start_s - ORIGIN_UNIX_S))
        week_s = int(str(week_s - ORIGIN_UNIX_S))
        if not step_s or not slots or not week_step_s or WEEK_S % week_step_s:
            raise ScheduleError("damaged: bad step")
        if max(abs(start_s), abs(week_s), start_s + step_s * slots) > _SMALL:
            raise ScheduleError("dated outside 1999 to 2060")
        self.site_id: int = site_id
        self.step_s: int = step_s
        self.dated = Table(start_s, step_s, slots)
        self.start_clock_s = self.dated.start_clock_s
        self.end_clock_s = self.dated.end_clock_s
        self.week = Table(week_s, week_step_s, WEEK_S // week_step_s)
        self.by_zone = Table(0, 1, ZONES + 1)
        self.fixed = Table(0, 1, 1)
        self._typical_days = Table(0, week_step_s, 1)
        self._stretches = Table(0, 1, 1)
        self.calendar_by_zone = Table(0, 1, ZONES + 1)
        self._kept = Table(0, 1, 0)
        self._find_columns(columns, size)
        for table in (self.by_zone, self.fixed, self.calendar_by_zone):
            self._read_whole(table)
        self._find_calendar()

    def _checksum(self, size: int) -> int:
        if size < HEADER_END or bytes(self._read(0, len(MAGIC))) != MAGIC:
            raise ScheduleError("not a schedule")
        _, version, checksum = struct.unpack(PREFIX, self._read(0, PREFIX_BYTES))
        if version > VERSION:
            raise ScheduleError("newer format than this firmware reads")
        if size > MAX_BYTES:
            raise ScheduleError("too large")
        found = 0
        for offset in range(PREFIX_BYTES, size, _CHUNK_BYTES):
            found = crc32(self._read(offset, _CHUNK_BYTES), found)
        if not version or found != checksum:
            raise ScheduleError("damaged: wrong checksum")
        self.version: int = version
        return found

    def _find_columns(self, columns: int, size: int) -> None:
        tables = [self.dated, self.week, self.by_zone, self.fixed]
        if self.version > 1:
            tables += [self._typical_days, self._stretches, self.calendar_by_zone]
        at = HEADER_END
        for _ in range(columns):
            if at + COLUMN_BYTES > size:
                raise ScheduleError("damaged: a column is missing")
            head = struct.unpack(COLUMN, self._read(at, COLUMN_BYTES))
            table, field, width, hold, count, base, scale = head
            at += COLUMN_BYTES
            length = count * width
            if width not in (1, 2) or not hold or not count or at + length > size:
                raise ScheduleError("damaged: bad column")
            if scale < 0 or abs(base) + scale * 256**width > _SMALL:
                raise ScheduleError("damaged: values out of range")
            if table < len(tables) and field < len(FIELDS) and FIELDS[field]:
                tables[table].heads.append(at - COLUMN_BYTES)
            at += length + length % 2
        if at != size:
            raise ScheduleError("damaged: wrong length")

    def _find_calendar(self) -> None:
        """The last row of `stretch_slot` begins no stretch: it is the calendar's end."""
        self.calendar_start_clock_s: int | None = None
        self.calendar_end_clock_s: int | None = None
        if self.version == 1:
            return
        edges = self._column_named(self._stretches, "stretch_slot")
        if not edges:
            raise ScheduleError("damaged: no calendar")
        self._stretch_count = edges.count - 1
        start_s, end_s = (
            self.week.start_clock_s + self.week.step_s * self._stretch("stretch_slot", number)
            for number in (0, self._stretch_count)
        )
        if not -_SMALL <= start_s <= end_s - YEAR_S <= _SMALL - YEAR_S:
            raise ScheduleError("damaged: bad calendar")
        self.calendar_start_clock_s, self.calendar_end_clock_s = start_s, end_s


class StoredSchedule(Schedule):
    """A checked schedule that stays in its file. Only a page of it, about a day, is in memory."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._prefix = b""
        try:
            with self:
                self._decode(self._file.seek(0, 2))
        except OSError:
            raise ScheduleError("not a schedule")

    def __enter__(self) -> None:
        """ScheduleError if another file has been copied over this one."""
        self._file: Any = open(self._path, "rb")
        prefix = self._read(0, PREFIX_BYTES)
        if self._prefix and prefix != self._prefix:
            self._file.close()
            raise ScheduleError("replaced")
        self._prefix = prefix

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self._file.close()
        self._file = None  # even a closed file keeps its buffer of 1 kB

    def table_at(self, clock_s: int) -> Table:
        return self._kept_page_at(clock_s)

    def holds(self, clock_s: int) -> bool:
        return self.is_page_at(self._kept, clock_s)

    def _read(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        content: bytes = self._file.read(size)
        return content
