"""The default scheme's pair loops. A loop's cost is what its stage saves when the loop's list is empty."""

import time
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from benchmarks.programs.machine_code import CountingStage, PeakLoop
from benchmarks.programs.ours import Stepper
from benchmarks.programs.serving import Answer, serve
from benchmarks.work import Work
from parsph.jit.lanes.machine import prepare
from parsph.jit.lanes.stage import Column, write_stage
from parsph.physics.programs import Formulas

_TEAM, _NEAR, _BONDS = Column.TEAM + 1, Column.NEAR_COUNT, Column.BONDS + 1  # the lists' lengths
_REPEATS = 5
_PEAK_REPEATS = 40  # the best counts, so that a disturbance cannot flatter the loops


class PairLoops(Stepper):
    def __init__(self, work: Work) -> None:
        super().__init__(work)
        self.work, self.engine = work, self.solver.engine
        self.width = int(self.engine.lists.widths[0])
        self.advance(20)  # off the lattice
        self.peak = PeakLoop(self.width, single=work.flows)
        self.blocks = np.flatnonzero(~self.engine.lists.outer)  # a solid's surface has other loops
        program = self.engine.program
        self.update, self.force = (
            self._both(program.phases[name][0].formulas) for name in ("update", "force")
        )

    def _both(self, formulas: Formulas) -> tuple[Any, CountingStage]:
        layouts = self.engine._layouts
        return prepare(formulas, layouts, self.width), CountingStage(
            write_stage(formulas, layouts, self.width)
        )

    def _call(self, stage: Any, emptied: int | None) -> tuple[Any, float]:
        """The stage's result and seconds. The state is put back afterwards."""
        engine = self.engine
        rows, table = engine.particles.rows.copy(), engine.lists.table.copy()
        if emptied is not None:
            engine.lists.table[:, emptied] = 0
        began = time.perf_counter()
        result = stage(engine._addresses, self.blocks)
        seconds = time.perf_counter() - began
        engine.particles.rows[:], engine.lists.table[:] = rows, table
        engine.bind(self.solver.halo.rows)
        return result, seconds

    def _cost(self, stages: tuple[Any, CountingStage], column: int) -> np.ndarray:
        """Operations and seconds."""
        timed, counting = stages
        saved = [self._call(timed, None)[1] - self._call(timed, column)[1] for _ in range(_REPEATS)]
        return np.array([self._call(counting, None)[0] - self._call(counting, column)[0], np.median(saved)])

    def measure(self) -> Answer:
        if self.work.flows:
            loops = {
                # Timed alone, the choice waits for memory that in the stage is fetched ahead.
                "choice and velocity gradient": (_NEAR, self._cost(self.update, _TEAM)),
                "force": (_NEAR, self._cost(self.force, _NEAR)),
            }
        else:
            loops = {
                "deformation gradient": (_BONDS, self._cost(self.update, _BONDS)),
                "force": (_BONDS, self._cost(self.force, _BONDS)),
            }
        table = self.engine.lists.table[self.blocks]
        return {
            "peak": max(self.peak.rate() for _ in range(_PEAK_REPEATS)),
            "loops": {
                name: {
                    "lanes": self.width * int(table[:, column].sum()),
                    "operations": work,
                    "seconds": spent,
                }
                for name, (column, (work, spent)) in loops.items()
            },
        }

    def true_pairs(self) -> Answer:
        """Ordered pairs of particles that are within reach of each other."""
        work, particles = self.work, self.engine.particles
        if work.flows:
            tree, reach = KDTree(particles["position"] % work.sides, boxsize=work.sides), work.support
        else:
            tree, reach = KDTree(particles["reference"]), self.engine.lists.rules.inner_bond_reach
        timed = tree if work.flows else KDTree(particles["reference"][particles["outer"] == 0])
        return {"pairs": int(timed.count_neighbors(tree, reach)) - timed.n}


if __name__ == "__main__":
    serve(PairLoops)
