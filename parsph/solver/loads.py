"""The load on a body or wall from all others: now, and summed over every step."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from parsph.core.particles import Floats, Particles
from parsph.jit.lanes.stage import Column
from parsph.parallel import World
from parsph.physics.probing import LOADS
from parsph.solver.engine import Engine

# A step's load is summed in two whole numbers, so that neither the order nor the ranks can matter.
_COARSE, _FINE = 2.0**16, 2.0**36
_STEPS_BETWEEN_SUMS = 1000


class Gauge:
    """Runs the phase `load` on only the blocks that can feel one part."""

    def __init__(self, engine: Engine, body: int, about: Sequence[float]) -> None:
        self._engine, self._body, self._about = engine, body, about
        self._is_wall = bool(engine.program.setting.parts[body].wall)
        # A wall's particles do no sums, so its load is the opposite of that which it exerts.
        self._counted = (np.arange(engine.bodies.owned) == body) == self._is_wall
        self._table: object = None

    def by_particle(self) -> Floats:
        """The force and torque, six columns, for some of this rank's particles."""
        rows, table = self.outputs()
        return 0.0 - table[rows, :6] if self._is_wall else table[rows, :6]

    def outputs(self) -> tuple[np.ndarray, Floats]:
        """The rows that were measured, and a table with the columns `LOADS` for all rows."""
        engine = self._engine
        if self._table is not engine.lists.table:
            self._choose_blocks()
        engine.constants["about"], engine.bodies["counted"] = np.array(self._about), self._counted * 1.0
        engine.run_into(self._output, "load", self._blocks)
        return self._rows, self._output.rows

    def _choose_blocks(self) -> None:
        engine, table = self._engine, self._engine.lists.table
        blocks = np.flatnonzero(
            (table[:, Column.MIXED] > 0) & ((table[:, Column.BODY] == self._body) != self._is_wall)
        )
        if self._is_wall and len(blocks):
            of_wall = engine.particles.with_ghosts("body") == self._body
            blocks = blocks[self._may_reach(of_wall)[blocks]]
            starts, counts = table[blocks, Column.TEAM], table[blocks, Column.TEAM + 1]
            seen = of_wall[engine.lists.team_lists[_runs(starts, counts)]]
            blocks = np.unique(np.repeat(blocks, counts)[seen])
        self._table, self._output = table, Particles(LOADS, engine.particles.owned)
        self._rows = _runs(table[blocks, Column.FIRST], table[blocks, Column.COUNT])
        bodies = table[blocks, Column.BODY]
        self._blocks = [blocks[np.isin(bodies, task.bodies)] for task in engine.program.phases["load"]]

    def _may_reach(self, rows: np.ndarray) -> np.ndarray:
        """By block: whether it is anywhere near the box of those rows, which spares most of the search."""
        particles, lists = self._engine.particles, self._engine.lists
        points, margin = particles.with_ghosts("position")[rows], 2 * lists.rules.reach.max()
        low, high = points.min(axis=0, initial=np.inf) - margin, points.max(axis=0, initial=-np.inf) + margin
        inside = ((particles["position"] > low) & (particles["position"] < high)) | (lists.rules.periods > 0)
        return np.logical_or.reduceat(inside.all(axis=1), lists.table[:, Column.FIRST])


def _runs(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The ranges of these starts and lengths, one after another."""
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())


class Tally:
    """A gauge's impulse and peak. A step adds no message: each rank keeps its share until `settle`."""

    def __init__(
        self, gauge: Callable[[], Floats], world: World, unit: Floats, saved: dict[str, Any] | None
    ) -> None:
        """`unit` is a large force on one particle, and a large torque, in six numbers."""
        self._gauge, self._world, self._unit = gauge, world, unit
        self._shares: list[np.ndarray] = []
        self._steps: list[float] = []
        self.impulse = np.array(saved["impulse"]) if saved else np.zeros(6)
        self.peak = float(saved["peak"]) if saved else 0.0
        self._last = np.array(saved["last"]) if saved and saved["last"] else None

    def add_step(self, elapsed: float) -> None:
        with np.errstate(all="ignore"):  # a blow-up is reported by the next step
            scaled = self._gauge() * (_COARSE / self._unit)
            coarse = np.rint(scaled)
            digits = np.array([coarse, np.rint((scaled - coarse) * _FINE)]).astype(np.int64)
        self._shares.append(digits.sum(axis=1))
        self._steps.append(elapsed)
        if len(self._steps) == _STEPS_BETWEEN_SUMS:
            self.settle()

    def settle(self) -> None:
        """Collective. The trapezoid rule is the one by which the steps change the momentum."""
        if not self._steps:
            return
        digits = self._world.sum(np.array(self._shares))
        loads = (digits[:, 0] + digits[:, 1] / _FINE) * (self._unit / _COARSE)
        before = np.vstack([loads[0] if self._last is None else self._last, loads[:-1]])
        gains = (before + loads) * (0.5 * np.array(self._steps))[:, None]
        self.impulse = np.cumsum(np.vstack([self.impulse, gains]), axis=0)[-1]
        self.peak = max(self.peak, float(np.sqrt(sum(loads[:, axis] ** 2 for axis in range(3))).max()))
        self._last, self._shares, self._steps = loads[-1], [], []

    def state(self) -> dict[str, Any]:
        self.settle()
        last = None if self._last is None else self._last.tolist()
        return {"impulse": self.impulse.tolist(), "peak": self.peak, "last": last}
