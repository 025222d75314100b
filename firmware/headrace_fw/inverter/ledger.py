"""What must outlive a reset: the owner's settings, today's writes, and the modes that failed."""

import json

from headrace_fw.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from headrace_fw.inverter.writes import Write

VERSION = const(1)

# Whose settings the inverter has.
OWNERS = "owners"
SAVED = "saved"  # some of each
OURS = "ours"
SUSPENDING = "suspending"  # on their way back to OWNERS
RETURNING = "returning"  # on their way back to RETURNED
RETURNED = "returned"  # the owner's, and the board keeps off until it is flashed again

_DAY_S = const(86400)


def _whole_numbers(table: "dict[str, Any]") -> dict[str, int]:
    return {name: int(number) for name, number in table.items()}


class Ledger:
    """`names` has, for each of the registers' words that is ever written, its name in the file.

    `files` has `read(name)` and `replace(name, content)`. A method that stores may raise OSError.
    """

    def __init__(self, config: "dict[str, Any]", files: "Any") -> None:
        self._files = files
        self._file_name = config["ledger"]
        self.names: list[str | None] = config["names"]
        self.budget: int = config["writes_per_day"]
        self.custody = OWNERS
        self.saved: dict[str, int] = {}
        self.counts: dict[str, int] = {}
        self.most_writes = 0  # to any one register
        self.export_limit: dict[str, int] = {}  # as it was before it was lowered
        self.failed: list[str] = []  # the modes that `commission --prove` found not to work
        self.on_trial = False  # so that a reset does not leave a trial's settings behind
        self._day = 0
        self._day_from_s = 0
        self.damaged = False
        if text := files.read(self._file_name):
            self._load(text)

    def turn_day(self, uptime_s: int, local_clock_s: int, clock_trusted: bool) -> bool:
        """At midnight, or after a day of running. Setting the clock back gains no writes."""
        day = local_clock_s // _DAY_S
        is_later = clock_trusted and (day > self._day or (not self.counts and day != self._day))
        if not is_later and uptime_s - self._day_from_s < _DAY_S:
            return False
        self._day = day if clock_trusted else self._day + 1
        self._day_from_s = uptime_s
        self.counts.clear()
        self.most_writes = 0
        return True

    def has_taken_over(self) -> bool:
        return self.custody != OWNERS and self.custody != RETURNED

    def is_in_our_hands(self) -> bool:
        return self.custody == SAVED or self.custody == OURS

    def is_returning(self) -> bool:
        return self.custody == RETURNING or self.custody == SUSPENDING

    def left(self, write: "Write") -> int:
        """How many more times it may be made today."""
        most = 0
        for at in range(write.at, write.at + write.count):
            most = max(most, self.counts.get(self.names[at] or "", 0))
        return self.budget - most

    def spend(self, write: "Write") -> None:
        """Call it before the write, so that no reset can lose one."""
        names = [self.names[at] or "" for at in range(write.at, write.at + write.count)]
        counts = self.counts.copy()
        for name in names:
            counts[name] = counts.get(name, 0) + 1
        self._store("counts", counts)

    def has_all(self) -> bool:
        """False too after a profile has gained a register."""
        return self.has_taken_over() and all(name in self.saved for name in self.names if name)

    def save_owners(self, words: "Any") -> None:
        saved = {name: words[at] for at, name in enumerate(self.names) if name}
        saved.update(self.saved)
        self._store("saved", saved, self.custody if self.is_returning() else SAVED)

    def adopt(self, at: int, mask: int, words: "Any") -> None:
        """The owner has changed these bits, so their earlier value is not to be put back."""
        name = self.names[at]
        if name and name in self.saved:
            self.saved[name] = self.saved[name] & ~mask | words[at] & mask

    def save_export_limit(self, write: "Write", words: "Any") -> None:
        export_limit = self.export_limit.copy()
        for at in range(write.at, write.at + write.count):
            export_limit[self.names[at] or ""] = words[at]
        self._store("export_limit", export_limit)

    def forget_export_limit(self) -> None:
        self._store("export_limit", {})

    def note_failed(self, modes: list[str]) -> None:
        self._store("failed", modes)

    def note_trial(self, on_trial: bool) -> None:
        self._store("on_trial", on_trial)

    def hand_to(self, custody: str) -> None:
        """Once the owner has the settings back they may change, so they are saved afresh."""
        keeps = custody != OWNERS and custody != RETURNED
        self._store("saved", self.saved if keeps else {}, custody)

    def _store(self, key: str, value: "Any", custody: str = "") -> None:
        """Nothing changes unless it is in flash."""
        content = {
            "version": VERSION,
            "custody": custody or self.custody,
            "saved": self.saved,
            "counts": self.counts,
            "day": self._day,
            "export_limit": self.export_limit,
            "failed": self.failed,
            "on_trial": self.on_trial,
        }
        content[key] = value
        self._files.replace(self._file_name, json.dumps(content))
        self._take(content)

    def _take(self, content: "dict[str, Any]") -> None:
        self.saved = _whole_numbers(content["saved"])
        self.counts = _whole_numbers(content["counts"])
        self.most_writes = max(self.counts.values()) if self.counts else 0
        self.export_limit = _whole_numbers(content.get("export_limit", {}))
        self.failed = list(content.get("failed", ()))
        self.on_trial = bool(content.get("on_trial"))
        self._day = int(content["day"])
        self.custody = content["custody"]

    def _load(self, text: bytes) -> None:
        try:
            content = json.loads(text)
            self._take(content)
            self.damaged = content["version"] != VERSION
        except (ValueError, KeyError, TypeError, AttributeError):
            self.damaged = True
