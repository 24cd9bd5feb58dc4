"""Loops over a block's list of neighbours, or over runs of it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from parsph.core.particles import Layout
from parsph.jit.lanes.copies import Copy
from parsph.jit.lanes.hints import free_registers, prefetch
from parsph.jit.lanes.marks import WORD
from parsph.jit.lanes.rows import Record
from parsph.jit.lanes.tensors import Vector
from parsph.jit.lanes.values import INT64, Lanes, Mask

SLACK = 2 * WORD  # a list needs this many entries beyond its end, with any content
_LOOK_AHEAD = 16
_BATCH = 64  # neighbours


def _columns_read(records: list[Record]) -> set[int]:
    return {column for record in records for column in record.columns_read}


class RowList:
    """A list of rows. What a loop reads of the particles' table is fetched into the cache ahead of time.

    A loop over copies also fetches the rows from `next_block` on, a line in each turn.
    """

    def __init__(
        self,
        builder: ir.IRBuilder,
        entries: ir.Value,
        count: ir.Value,
        rows: ir.Value,
        copies: list[ir.Value],
        layout: Layout,
        next_block: ir.Value | None,
    ) -> None:
        self.builder, self.count, self._entries = builder, count, entries
        self._rows, self._copies, self._layout, self._next_block = rows, copies, layout, next_block
        self._records: list[Record] = []
        self._copied: list[Record] = []

    def names_read(self, copied: bool) -> set[str]:
        return {name for record in (self._copied if copied else self._records) for name in record.names_read}

    def index(self, place: ir.Value) -> ir.Value:
        return self.builder.load(self.builder.gep(self._entries, [place]))

    def _row(self, table: ir.Value, layout: Layout, place: ir.Value) -> ir.Value:
        builder = self.builder
        return builder.gep(table, [builder.mul(builder.zext(self.index(place), INT64), INT64(layout.width))])

    def at(self, place: ir.Value, copied: bool = False) -> Any:
        self._records.append(Record(self._layout, self._row(self._rows, self._layout, place)))
        if not copied:
            return self._records[-1]
        layouts = self._layout.copies
        copy = Copy(self._records[-1], layouts, lambda i: self._row(self._copies[i], layouts[i], place))
        self._copied += copy.records
        return copy

    @contextmanager
    def places(self, first: ir.Value, end: ir.Value, fetching: bool = True) -> Iterator[ir.Value]:
        builder, earlier, copied = self.builder, len(self._records), len(self._copied)
        with cgutils.for_range(builder, end, first) as loop:
            yield loop.index
            later = builder.add(loop.index, INT64(_LOOK_AHEAD))
            read = _columns_read(self._records[earlier:] if fetching else [])
            for line in sorted({column // 8 for column in read if column < self._layout.shared_width}):
                prefetch(builder, self._row(self._rows, self._layout, later), 8 * line)
            for table, copies in enumerate(self._copies):
                if read := _columns_read(self._copied[copied + table :: len(self._copies)]):
                    row = self._row(copies, self._layout.copies[table], later)
                    for column in sorted({min(read), max(read)}):  # a copy may lie across two lines
                        prefetch(builder, row, column)
            if self._copied[copied:] and self._next_block is not None:
                prefetch(
                    builder, builder.gep(self._next_block, [builder.mul(loop.index, INT64(8))]), soon=False
                )

    @contextmanager
    def runs(self, mixed: Mask, copied: bool) -> Iterator[tuple["Run", Any]]:
        """Loops over each run of one body's rows, and its first. A list that is not `mixed` is one run."""
        builder = self.builder
        slot = cgutils.alloca_once_value(builder, INT64(0))
        with self._while_in_list(slot) as first:
            leader = self.at(first, copied)
            body = leader.body
            builder.store(builder.select(mixed.value, first, self.count), slot)
            with self._while_in_list(slot, lambda place: self.at(place, copied).body == body) as place:
                builder.store(builder.add(place, INT64(1)), slot)
            yield Run(self, first, builder.load(slot)), leader

    @contextmanager
    def _while_in_list(
        self, slot: ir.Value, goes_on: Callable[[ir.Value], Mask] | None = None
    ) -> Iterator[ir.Value]:
        """The loop's body must move the place in `slot` on."""
        builder = self.builder
        head, check, body, end = (
            builder.append_basic_block(name) for name in ("head", "check", "body", "end")
        )
        builder.branch(head)
        builder.position_at_end(head)
        place = builder.load(slot)
        builder.cbranch(builder.icmp_signed("<", place, self.count), check, end)
        builder.position_at_end(check)
        builder.cbranch(goes_on(place).value if goes_on else cgutils.true_bit, body, end)
        builder.position_at_end(body)
        yield place
        builder.branch(head)
        builder.position_at_end(end)


@dataclass(frozen=True)
class Run:
    """A part of a list, never empty."""

    rows: RowList
    first: ir.Value
    end: ir.Value

    @contextmanager
    def each(
        self, prepare: Callable[[Any], tuple[Vector, Any]], copied: bool = False, fetching: bool = True
    ) -> Iterator[Any]:
        """Loops over `(neighbour, *prepare(neighbour))`, prepared for a batch at a time.

        The long waits for square roots then overlap, and the sums have the registers to themselves.
        """
        rows, builder = self.rows, self.rows.builder
        free_registers(builder)
        with cgutils.for_range_slice(builder, self.first, self.end, INT64(_BATCH)) as (first, _):
            end = builder.add(first, INT64(_BATCH))
            end = builder.select(builder.icmp_signed("<", end, self.end), end, self.end)
            with cgutils.for_range(builder, end, first) as loop:
                vector, number = prepare(rows.at(loop.index, copied))
                values = [entry.value for entry in (*vector, number)]
                arrays = [cgutils.alloca_once(builder, value.type, _BATCH) for value in values]
                for array, value in zip(arrays, values, strict=True):
                    builder.store(value, builder.gep(array, [builder.sub(loop.index, first)]))
            with rows.places(first, end, fetching) as place:
                slots = [builder.gep(array, [builder.sub(place, first)]) for array in arrays]
                *entries, number = (Lanes(builder.load(slot)) for slot in slots)
                yield rows.at(place, copied), Vector(entries), number
