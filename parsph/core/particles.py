"""A rank's particles: one table of doubles, a row to a particle, laid out by a list of fields."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_CACHE_LINE = 8  # doubles
_HEADROOM = 1.1


@dataclass(frozen=True)
class Field:
    """Some columns of the table. Whole numbers, ids included, are exact in a double up to 2**53."""

    name: str
    width: int = 1
    saved: bool = False  # a restart needs it; the others are recomputed before they are read
    exchange: int = 0  # the halo exchange, 1 or 2, that refreshes it on ghosts
    shared: bool = False  # it never changes, and neighbours read it in most pairs
    constant: bool = False  # likewise, but in few: it is kept out of the cache lines that pair loops fetch
    copied: bool = False  # a fluid's pair loops may read it from a copy in single precision
    # A short-lived value takes no room of its own if it lies over fields that are not needed meanwhile.
    over: tuple[str, ...] = ()


class Layout:
    """Where each field lies in a row: first all that neighbours read, each exchange's fields adjacent."""

    def __init__(self, fields: Iterable[Field], multiple: int = _CACHE_LINE) -> None:
        self.fields = sorted(fields, key=lambda f: 0 if f.shared else f.exchange or 4 - f.constant)
        self.by_name = {field.name: field for field in self.fields}
        if len(self.by_name) < len(self.fields):
            twice = [field.name for field in self.fields if self.by_name[field.name] is not field]
            raise ValueError(f"more than one field is called '{twice[0]}'")
        overlays = [field for field in self.fields if field.over]
        together = {field.over[0]: field.over for field in overlays if len(field.over) > 1}
        following = {name for names in together.values() for name in names[1:]}
        self.columns: dict[str, slice] = {}
        used = 0
        for first in (field.name for field in self.fields if not field.over and field.name not in following):
            for name in together.get(first, (first,)):
                self.columns[name] = slice(used, used + self.by_name[name].width)
                used = self.columns[name].stop
        for field in overlays:
            self._lay_over(field)
        self.shared_width = sum(field.width for field in self.fields if field.shared or field.exchange)
        self.width = -(-used // multiple) * multiple

    def _lay_over(self, field: Field) -> None:
        spans = [self.columns[name] for name in field.over]
        covered = range(spans[0].start, spans[0].start + field.width)
        if not all(any(span.start <= column < span.stop for span in spans) for column in covered):
            raise ValueError(f"'{field.name}' would overwrite more than {', '.join(field.over)}")
        if field.saved or field.exchange or field.shared or field.constant:
            raise ValueError(f"'{field.name}' lies over other fields, so it cannot be saved or shared")
        self.columns[field.name] = slice(covered.start, covered.stop)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def exchanged(self, exchange: int) -> slice:
        spans = [self.columns[field.name] for field in self.fields if field.exchange == exchange]
        return slice(spans[0].start, spans[-1].stop)

    def for_ghosts(self, second_exchange_follows: bool = False) -> list[slice]:
        """The columns that a new ghost needs."""
        end = sum(field.width for field in self.fields if field.shared or field.exchange or field.constant)
        if not second_exchange_follows:
            return [slice(0, end)]
        return [slice(0, self.exchanged(2).start), slice(self.exchanged(2).stop, end)]

    def exchanged_copies(self, exchange: int) -> slice:
        """The columns of that exchange's table of copies that change."""
        columns = self.copies[exchange - 1].columns
        spans = [span for name, span in columns.items() if self.by_name[name].exchange]
        return slice(spans[0].start, spans[-1].stop)

    @cached_property
    def copies(self) -> "tuple[Layout, Layout]":
        """Of the `copied` fields that are known after the first exchange, and of those of the second."""
        copied = [field for field in self.fields if field.copied]
        copied.sort(key=lambda field: {"volume": 0, "position": 1}.get(field.name, 2 + (not field.exchange)))
        first, second = (
            Layout((Field(f.name, f.width, shared=True) for f in copied if (f.exchange == 2) == late), 4)
            for late in (False, True)
        )
        return first, second

    def zeros(self, count: int, dtype: Any = np.float64) -> NDArray[Any]:
        """A table that starts on a cache line. Rows cost no memory until they are written to."""
        size, line = np.dtype(dtype).itemsize, 8 * _CACHE_LINE
        flat = np.zeros(count * self.width + line // size, dtype)
        skip = -flat.ctypes.data % line // size
        return flat[skip : skip + count * self.width].reshape(count, self.width)


class Particles:
    """Rows `[0, owned)` belong to this rank, and the next `ghosts` rows are copies from others.

    Every layout has `id`, `body` and `position`.
    """

    def __init__(self, layout: Layout, owned: int = 0) -> None:
        self.layout = layout
        self.owned = owned
        self.ghosts = 0
        self.rows = layout.zeros(_with_headroom(owned))

    @property
    def total(self) -> int:
        return self.owned + self.ghosts

    def __getitem__(self, name: str) -> Floats:
        """A writable view of a field on the owned particles, of shape (n,) or (n, width)."""
        return self.with_ghosts(name)[: self.owned]

    def __setitem__(self, name: str, values: Floats | float) -> None:
        self[name][...] = values

    def with_ghosts(self, name: str) -> Floats:
        span = self.layout.columns[name]
        return self.rows[: self.total, span.start if span.stop - span.start == 1 else span]

    def reserve(self, count: int) -> None:
        """Make room for `count` rows, keeping those in use. Earlier views go stale."""
        if count > len(self.rows):
            self._move_to(self.layout.zeros(_with_headroom(count)))

    def fit(self, count: int) -> None:
        """Like `reserve`, but also gives back the memory of a table that has become far too large."""
        if len(self.rows) > 2 * count + 4096:
            self._move_to(self.layout.zeros(_with_headroom(count)))
        self.reserve(count)

    def _move_to(self, rows: Floats) -> None:
        rows[: self.total] = self.rows[: self.total]
        self.rows = rows

    def copy_of(self, rows: NDArray[np.intp]) -> "Particles":
        copy = Particles(self.layout, len(rows))
        copy.rows[: len(rows)] = self.rows[rows]
        return copy


def _with_headroom(count: int) -> int:
    return int(count * _HEADROOM) + 64
