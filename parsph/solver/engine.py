"""Running a program's compiled stages on a rank's blocks."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from parsph.core.particles import Particles
from parsph.jit.compiling import is_cached
from parsph.jit.lanes import vector_width
from parsph.jit.lanes.machine import prepare
from parsph.jit.lanes.stage import MOST_LANES, Buffer, Column, Layouts, Stage
from parsph.neighbors import NeighborLists, warm_up
from parsph.parallel import Halo, World
from parsph.parallel.packing import warm_up_packing
from parsph.physics.materials.base import uncompilable
from parsph.physics.probing import LOADS
from parsph.physics.programs import Task, layout_for
from parsph.physics.setting import Kind, Peak
from parsph.solver.hazards import Access, refuse_hazards
from parsph.solver.model import Model
from parsph.solver.rounding import Copies

_BLOCKS_BETWEEN_POLLS = 256


class _Batch(NamedTuple):
    stage: Any
    blocks: np.ndarray
    interior: np.ndarray  # those of them that see no ghost
    border: np.ndarray
    bodies: list[int]


def _table(rows: Sequence[Mapping[str, Any]]) -> Particles:
    table = Particles(layout_for(rows), len(rows))
    for index, row in enumerate(rows):
        for name, value in row.items():
            table[name][index] = value
    return table


class Engine:
    """Holds the arrays that stages read and write, and the table of their addresses."""

    def __init__(self, model: Model, particles: Particles) -> None:
        program, setting = model.program, model.program.setting
        self.program, self.particles = program, particles
        widths = [
            vector_width() * (1 + (setting.single and part.kind == Kind.FLOWING)) for part in setting.parts
        ]
        self.lists = NeighborLists(model.rules, widths)
        self.constants, self.bodies = _table([program.constants]), _table(model.parameters)
        self.peaks = np.zeros((len(Peak), MOST_LANES))
        self._layouts = Layouts(program.layout, self.constants.layout, self.bodies.layout, LOADS)
        self._addresses = np.zeros(len(Buffer), np.int64)
        self._stages: dict[str, list[Any]] = {}
        self._batches: dict[str, list[_Batch]] = {}
        self._access: dict[str, Access] = {}
        self._copies: Copies | None = None
        self._columns = {number: program.layout.exchanged(number) for number in (1, 2)}
        self._copied_columns: dict[int, slice] = {}
        self._moving_walls = sorted(set(setting.walls).difference(setting.still_walls))
        self._moving_rows = np.arange(0)
        self._sends_copies: dict[int, bool] = {}  # by exchange: no stage reads its fields from the rows

    def compile(self, phases: Iterable[str], world: World, notify: Callable[[str], None]) -> None:
        """Collective. One rank fills the cache, and the others read it."""
        wanted = [phase for phase in phases if phase not in self._stages]
        if not wanted:
            return
        with world.together():
            for phase in wanted:
                access = self._access[phase] = Access()
                self._stages[phase] = [self._prepare(task, access) for task in self.program.phases[phase]]
            refuse_hazards(self.program.layout, self._access)
        in_rows = {name for access in self._access.values() for name in access.read_in_rows}
        needed = {self.program.layout.by_name[name].exchange for name in in_rows}
        self._sends_copies = {number: number not in needed for number in (1, 2)}
        stages = [stage for phase in wanted for stage in self._stages[phase]]
        if not world.broadcast(all(map(is_cached, stages))):
            notify("compiling for this processor; later runs of such a case start at once")
        with world.in_turn():
            warm_up()
            if world.size > 1:
                warm_up_packing()
            if self.program.setting.single and self._copies is None:
                self._copies = Copies(self.particles, self.constants)
                self._copied_columns = {n: self.program.layout.exchanged_copies(n) for n in (1, 2)}
            for stage in stages:
                stage(self._addresses, np.zeros(0, np.int64))

    def _prepare(self, task: Task, access: Access) -> Any:
        def watched(stage: Stage) -> None:
            task.formulas(stage)
            access.read_in_rows |= stage.read_from_neighbours(copied=False)
            access.read_from_neighbours |= access.read_in_rows | stage.read_from_neighbours(copied=True)
            access.written |= stage.own.names_written

        try:
            return prepare(watched, self._layouts, int(self.lists.widths[task.bodies[0]]))
        except Exception as error:
            if task.material is None or task.material._built_in:
                raise
            raise uncompilable(task.material, error) from error

    def unbind(self) -> None:
        """No stage may run until `bind`. Meanwhile the room of the copies is free for the search."""
        self._batches.clear()
        if self._copies is not None:
            self._copies.release()

    def bind(self, sent: np.ndarray, mid_step: bool = False) -> None:
        """To be called whenever the rows or the lists are new. Other ranks see the rows `sent`."""
        lists = self.lists
        buffers: dict[Buffer, np.ndarray] = {
            Buffer.ROWS: self.particles.rows,
            Buffer.BLOCKS: lists.table,
            Buffer.CONSTANTS: self.constants.rows,
            Buffer.BODIES: self.bodies.rows,
            Buffer.PEAKS: self.peaks,
            Buffer.TEAM: lists.team_lists,
            Buffer.CANDIDATES: lists.candidates,
            Buffer.NEAR: lists.near,
            Buffer.BONDS: lists.bonds,
            Buffer.GATHERED: lists.gathered,
        }
        if self._copies is not None:
            rows, lists.seen[sent] = lists.body_rows(), True
            fluids = [rows[body] for body in self.program.setting.bodies(Kind.FLOWING)]
            self._copies.renew(lists.seen, fluids, mid_step)
            buffers[Buffer.FIRST_COPIES], buffers[Buffer.SECOND_COPIES] = self._copies.tables
            self._moving_rows = np.r_[0:0, *(rows[wall] for wall in self._moving_walls)]
        for buffer, array in buffers.items():
            self._addresses[buffer] = array.__array_interface__["data"][0]
        for phase, stages in self._stages.items():
            tasks = zip(stages, self.program.phases[phase], strict=True)
            self._batches[phase] = [batch for stage, task in tasks for batch in self._split(stage, task)]

    def _split(self, stage: Any, task: Task) -> Iterator[_Batch]:
        chosen = self._blocks_of(task.bodies)
        if task.outer is not None:
            chosen = chosen[self.lists.outer[chosen] == task.outer]
        size = _BLOCKS_BETWEEN_POLLS if self.particles.ghosts else max(len(chosen), 1)
        for first in range(0, len(chosen), size):
            blocks = chosen[first : first + size]
            at_border = self.lists.sees_ghosts[blocks]
            yield _Batch(stage, blocks, blocks[~at_border], blocks[at_border], task.bodies)

    def _blocks_of(self, bodies: list[int]) -> np.ndarray:
        wanted = np.zeros(self.bodies.owned, bool)
        wanted[bodies] = True
        return np.flatnonzero(wanted[self.lists.table[:, Column.BODY]])

    def publish(self, exchange: int, halo: Halo) -> None:
        """Makes known to neighbours what the last phase wrote."""
        copies, particles, columns = self._copies, self.particles, self._columns[exchange]
        if copies is None:
            halo.start(columns)
            return
        if exchange == 1 and self._moving_walls:  # the stages copy all other rows
            copies.refresh(1, self._moving_rows)
        if self._sends_copies[exchange]:
            halo.start(self._copied_columns[exchange], copies.tables[exchange - 1])
        else:
            halo.start(
                columns, then=partial(copies.refresh, exchange, np.arange(particles.owned, particles.total))
            )

    def run(self, phase: str, halo: Halo | None = None, only: list[int] | None = None) -> None:
        """Blocks go in their order in memory, but those that see a ghost wait for the halo's exchange."""
        put_off = []
        for batch in self._batches[phase]:
            if only is not None and batch.bodies[0] not in only:
                continue
            if halo is None or halo.poll():
                batch.stage(self._addresses, batch.blocks)
            else:
                batch.stage(self._addresses, batch.interior)
                put_off.append(batch)
        if halo is not None:
            halo.finish()
        for batch in put_off:
            batch.stage(self._addresses, batch.border)

    def run_into(self, output: Particles, phase: str, blocks: list[np.ndarray]) -> None:
        """A phase that writes to `output`, on the given blocks of each of its tasks."""
        self._addresses[Buffer.OUTPUT] = output.rows.ctypes.data
        for stage, chosen in zip(self._stages[phase], blocks, strict=True):
            stage(self._addresses, chosen)
