"""One rank's search for owners and ghosts, as if it lay amid 1,024 with a periodic fluid. Nothing is sent."""

import itertools
import time
from collections.abc import Iterable

import numpy as np

from benchmarks.programs.ours import Stepper
from benchmarks.programs.serving import Answer, serve
from benchmarks.work import Work
from parsph.parallel.bisection import Bisection
from parsph.parallel.boxes import rows_near_boxes

_DOMAINS = (16, 8, 8)


def _even_cuts(side: float) -> Bisection:
    """The box of this rank's fluid is one of the parts."""
    axes, cuts = np.zeros(np.prod(_DOMAINS), np.intp), np.zeros(np.prod(_DOMAINS))
    whole = side * np.array([[-0.5], [0.5]]) * _DOMAINS
    parts = [(0, len(cuts), whole)]
    while parts:
        first, end, box = parts.pop()
        if end - first > 1:
            middle, axis = (first + end) // 2, int(np.argmax(box[1] - box[0]))
            axes[middle], cuts[middle] = axis, box[:, axis].mean()
            below, above = box.copy(), box.copy()
            below[1, axis] = above[0, axis] = cuts[middle]
            parts += [(first, middle, below), (middle, end, above)]
    return Bisection(axes, cuts, whole)


def _width(spans: Iterable[slice]) -> int:
    return sum(span.stop - span.start for span in spans)


class Amid(Stepper):
    def __init__(self, work: Work) -> None:
        super().__init__(work)
        self.side, self.cuts = work.sides[0], _even_cuts(work.sides[0])

    def search(self) -> Answer:
        solver, side = self.solver, self.side
        domain, layout = solver.neighborhood.domain, solver.particles.layout
        reach = float(solver.model.rules.reach.max()) + solver.skin
        corners = [side * np.array(way) for way in itertools.product((-1, 0, 1), repeat=3) if any(way)]
        boxes = {rank: np.r_[low + 0.5, low + side - 0.5, reach] for rank, low in enumerate(corners)}
        periods = {axis: float(side * count) for axis, count in enumerate(_DOMAINS)}
        began = time.perf_counter()
        self.cuts.owners(domain._coordinates(solver.particles))
        sends = rows_near_boxes(domain._coordinates(solver.particles), boxes, periods)
        return {
            "seconds": time.perf_counter() - began,
            "ghosts": sum(map(len, sends.values())),
            "step_bytes": 4 * _width(map(layout.exchanged_copies, (1, 2))),
            "rebuild_bytes": 8 * _width(layout.for_ghosts(second_exchange_follows=True)),
            "spared_bytes": 4 * _width([layout.exchanged_copies(1)]),  # a rebuild takes that exchange's place
        }


if __name__ == "__main__":
    serve(Amid)
