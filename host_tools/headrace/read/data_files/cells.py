"""A column of text, packed so that a million cells take a few megabytes."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, compress, islice

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]

BATCH_ROWS = 4000


class Cells:
    """Kept in compressed batches, each of some cells joined by NUL, which no cell holds."""

    def __init__(self, cells: Iterable[str] = ()) -> None:
        self._packed: list[bytes] = []
        remaining = iter(cells)
        while batch := list(islice(remaining, BATCH_ROWS)):
            self.extend(batch)

    def extend(self, cells: Iterable[str]) -> None:
        self._packed.append(zlib.compress("\0".join(cells).encode(errors="replace"), level=1))

    @property
    def batches(self) -> Iterator[str]:
        return (zlib.decompress(each).decode() for each in self._packed)

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(batch.split("\0") for batch in self.batches)

    def at(self, row: int) -> str:
        return next(islice(self, row, None))

    def only(self, rows: Mask) -> "Cells":
        return self if rows.all() else Cells(compress(self, rows.tolist()))

    def passing(self, test: Callable[[str], object]) -> Mask:
        return np.fromiter(map(bool, map(test, self)), np.bool_)

    def distinct(self, most: int) -> list[str]:
        """The different cells in the order of the file, or none if there are more than `most`."""
        found: dict[str, None] = {}
        for batch in self.batches:
            found |= dict.fromkeys(batch.split("\0"))
            if len(found) > most:
                return []
        return list(found)
