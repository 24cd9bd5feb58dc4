"""Writing a stage: a loop over blocks of particles, with loops over their neighbours inside."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from parsph.core.particles import Layout
from parsph.jit.lanes import marks
from parsph.jit.lanes.builder import Builder
from parsph.jit.lanes.copies import copied_form
from parsph.jit.lanes.functions import maximum
from parsph.jit.lanes.neighbours import RowList, Run
from parsph.jit.lanes.rows import Block, Record
from parsph.jit.lanes.values import (
    DOUBLE,
    INT32,
    INT64,
    SINGLE,
    Lanes,
    Mask,
    Trace,
    broadcast,
    current,
    operands,
    where,
)


class Buffer(IntEnum):
    """The arrays that a stage can reach, by their place in its table of addresses."""

    ROWS = 0
    BLOCKS = 1
    CONSTANTS = 2
    BODIES = 3
    PEAKS = 4
    OUTPUT = 5
    TEAM = 6
    CANDIDATES = 7  # marks
    NEAR = 8  # marks
    GATHERED = 9  # room for one block's list of near rows
    BONDS = 10
    FIRST_COPIES = 11
    SECOND_COPIES = 12


class Column(IntEnum):
    """A block's entry in the table of blocks. A list has a start, and its length in the next column."""

    FIRST = 0
    COUNT = 1
    BODY = 2
    AT_SEAM = 3
    TEAM = 4
    MARKS = 6  # the first word of those in the team's list
    NEAR_COUNT = 7
    BONDS = 8
    MIXED = 10  # some candidate is of another body


_COPIES = Buffer.FIRST_COPIES, Buffer.SECOND_COPIES
BLOCK_COLUMNS = 11
MOST_LANES = 16
SIGNATURE = ir.FunctionType(ir.VoidType(), [INT64.as_pointer(), INT64.as_pointer(), INT64])


@dataclass(frozen=True)
class Layouts:
    particles: Layout
    constants: Layout
    bodies: Layout
    output: Layout


class Stage:
    """What a stage's formulas see: `own` particles, their `body`'s and the run's `constants`."""

    def __init__(self, builder: ir.IRBuilder, layouts: Layouts, block: ir.Value) -> None:
        self.builder, self._layouts = builder, layouts
        self.depth = 0  # of loops and branches, whose values cannot be used after them
        self._lists: list[RowList] = []
        self._addresses = builder.function.args[0]
        self._entry = builder.gep(
            self._buffer(Buffer.BLOCKS, INT64), [builder.mul(block, INT64(BLOCK_COLUMNS))]
        )
        self._rows = self._buffer(Buffer.ROWS)
        self._bodies = self._buffer(Buffer.BODIES)
        first, last = self._read(Column.FIRST), builder.sub(self._read(Column.COUNT), INT64(1))
        # Spare lanes repeat the last particle, so nothing needs a mask.
        indices = [
            builder.add(first, builder.select(builder.icmp_signed("<", INT64(lane), last), INT64(lane), last))
            for lane in range(current.get().width)
        ]
        self._indices = indices
        rows = [self._row(self._rows, layouts.particles, index) for index in indices]
        outputs = [self._row(self._buffer(Buffer.OUTPUT), layouts.output, index) for index in indices]
        self.constants: Any = Record(layouts.constants, self._buffer(Buffer.CONSTANTS))
        self.body: Any = Record(
            layouts.bodies, self._row(self._bodies, layouts.bodies, self._read(Column.BODY))
        )
        self.at_seam = Mask(builder.icmp_signed("!=", self._read(Column.AT_SEAM), INT64(0)))
        self.mixed = Mask(builder.icmp_signed("!=", self._read(Column.MIXED), INT64(0)))
        prologue = self.cut("prologue")
        self.own: Any = Block(layouts.particles, rows, prologue)
        self.output: Any = Block(layouts.output, outputs, prologue)

    def _buffer(self, buffer: Buffer, kind: ir.Type = DOUBLE) -> ir.Value:
        with self.builder.goto_entry_block():
            address = self.builder.load(self.builder.gep(self._addresses, [INT64(int(buffer))]))
            return self.builder.inttoptr(address, kind.as_pointer())

    def _row(self, table: ir.Value, layout: Layout, index: ir.Value) -> ir.Value:
        return self.builder.gep(table, [self.builder.mul(index, INT64(layout.width))])

    def _cell(self, column: int) -> ir.Value:
        return self.builder.gep(self._entry, [INT64(int(column))])

    def _read(self, column: int) -> ir.Value:
        return self.builder.load(self._cell(column))

    def cut(self, name: str) -> ir.Block:
        """Ends the present basic block and returns it, so that code can be put there later."""
        done, following = self.builder.block, self.builder.append_basic_block(name)
        self.builder.branch(following)
        self.builder.position_at_end(following)
        return done

    def _entries(self, name: str) -> tuple[ir.Value, ir.Value]:
        start, length = self._read(Column[name]), self._read(Column[name] + 1)
        return self.builder.gep(self._buffer(Buffer[name], INT32), [start]), length

    def _marks(self, buffer: Buffer) -> ir.Value:
        return self.builder.gep(self._buffer(buffer, INT64), [self._read(Column.MARKS)])

    def _list(self, name: str) -> RowList:
        layout, next_block = self._layouts.particles, None
        if name == "NEAR":
            team, length = self._entries("TEAM")
            entries, count = self._buffer(Buffer.GATHERED, INT32), self._read(Column.NEAR_COUNT)
            marks.gather(self.builder, team, self._marks(Buffer.NEAR), length, entries)
            next_block = self._row(self._rows, layout, self.builder.add(self._indices[-1], INT64(1)))
        else:
            entries, count = self._entries(name)
        copies = [self._buffer(buffer, SINGLE) for buffer in _COPIES]
        self._lists.append(RowList(self.builder, entries, count, self._rows, copies, layout, next_block))
        return self._lists[-1]

    def renew_copies(self, exchange: int) -> None:
        """At the end of a stage: copies the block's fields of that exchange while they are at hand."""
        particles = self._layouts.particles
        layout, table = particles.copies[exchange - 1], self._buffer(_COPIES[exchange - 1], SINGLE)
        copy = Block(layout, [self._row(table, layout, index) for index in self._indices], self.builder.block)
        for name in (name for name in layout.columns if particles.by_name[name].exchange):
            copy.write(**{name: copied_form(name, self.own.latest(name), self.constants)})
        copy.flush()

    @property
    def has_pairs(self) -> bool:
        return bool(self._lists)

    def read_from_neighbours(self, copied: bool) -> set[str]:
        """The fields that the formulas have read so far, from the copies or from the rows."""
        return {name for rows in self._lists for name in rows.names_read(copied)}

    @contextmanager
    def _nested(self) -> Iterator[None]:
        self.depth += 1
        yield
        self.depth -= 1

    @contextmanager
    def each(self, name: str) -> Iterator[Any]:
        """Loops over the block's list `NEAR` or `BONDS`, in order of id."""
        neighbours = self._list(name)
        with neighbours.places(INT64(0), neighbours.count) as place, self._nested():
            yield neighbours.at(place)

    @contextmanager
    def whole(self, name: str) -> Iterator[Run]:
        """The block's list as one run."""
        neighbours = self._list(name)
        with self.builder.if_then(self.builder.icmp_signed(">", neighbours.count, INT64(0))), self._nested():
            yield Run(neighbours, INT64(0), neighbours.count)

    @contextmanager
    def runs(self, name: str, copied: bool) -> Iterator[tuple[Run, Any]]:
        """Cuts the list wherever the body changes, and loops over `(run, its body's parameters)`.

        Each kind of neighbour can then have a loop with no branch, and the registers to itself.
        """
        with self._list(name).runs(self.mixed, copied) as (run, first), self._nested():
            yield run, self.body_of(first)

    def select_near(self, is_near: Callable[[Any], Mask], copied: bool = False) -> None:
        """Makes the list `NEAR` from the candidates that are near to any lane."""
        team = self._list("TEAM")

        def stays(place: ir.Value) -> ir.Value:
            return is_near(team.at(place, copied)).any()

        candidates, near = self._marks(Buffer.CANDIDATES), self._marks(Buffer.NEAR)
        count = marks.thin_out(self.builder, candidates, team.count, stays, near)
        self.builder.store(count, self._cell(Column.NEAR_COUNT))

    def body_of(self, neighbour: Any) -> Any:
        index = self.builder.fptosi(neighbour.body.value, INT64)
        return Record(self._layouts.bodies, self._row(self._bodies, self._layouts.bodies, index))

    @contextmanager
    def when(self, condition: Mask | bool) -> Iterator[None]:
        """Runs the block if the condition holds in any lane. Results leave it through a sum only."""
        if isinstance(condition, bool):
            assert condition
            yield
        else:
            with self.builder.if_then(condition.any()), self._nested():
                yield

    def changed_when(self, condition: Mask, value: Any, change: Callable[[Any], Any]) -> Any:
        """`change(value)` of a vector, computed only if the condition holds in some lane."""
        builder, before = self.builder, self.builder.block
        with builder.if_then(condition.any()):
            changed, inside = change(value), builder.block

        def merge(old: Lanes, new: Lanes) -> Lanes:
            if old is new:
                return old
            merged = builder.phi(old.value.type)
            merged.add_incoming(old.value, before)
            merged.add_incoming(new.value, inside)
            return Lanes(merged)

        return value.map(merge, changed)

    def report_peak(self, slot: int, value: Any) -> None:
        """Raises a slot of the table of peaks to `value`. NaN counts as infinity."""
        builder = self.builder
        value = Lanes(broadcast(operands(value)[0]))
        cell = builder.gep(self._buffer(Buffer.PEAKS), [INT64(int(slot) * MOST_LANES)])
        cell = builder.bitcast(cell, value.value.type.as_pointer())
        peak = maximum(where(value == value, value, np.inf), Lanes(builder.load(cell, align=8)))
        builder.store(peak.value, cell, align=8)


def write_stage(formulas: Callable[[Stage], None], layouts: Layouts, width: int) -> ir.Module:
    """The module with the function `stage(addresses, blocks, count)`."""
    module = ir.Module()
    function = ir.Function(module, SIGNATURE, "stage")
    builder = Builder(function.append_basic_block("entry"))
    token = current.set(Trace(builder, width))
    try:
        # One aligned slot aligns the whole frame, or spilled vectors would straddle cache lines.
        slot = builder.alloca(INT64)
        slot.align = 64
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)
        body = builder.append_basic_block("body")
        builder.branch(body)
        builder.position_at_end(body)
        with cgutils.for_range(builder, function.args[2]) as loop:
            stage = Stage(builder, layouts, builder.load(builder.gep(function.args[1], [loop.index])))
            formulas(stage)
            stage.own.flush()
            if not stage.has_pairs:
                stage.own.fetch_next_block()
            stage.output.flush()
        builder.ret_void()
    finally:
        current.reset(token)
    return module
