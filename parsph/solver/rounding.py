"""Keeping up the copies in single precision that `parsph.jit.lanes.copies` describes."""

import numpy as np
from numpy.typing import NDArray

from parsph.core.particles import Floats, Particles
from parsph.jit.compiling import compiled
from parsph.jit.lanes.copies import TICKS

Singles = NDArray[np.float32]


@compiled
def _round(
    rows: Floats,
    chosen: NDArray[np.intp],
    sources: NDArray[np.uint64],
    per_volume: float,
    per_lap: Floats,
    copies: Singles,
) -> None:
    """If there is `per_lap`, the first columns of `copies` are the volume and the position."""
    ticks = copies.view(np.int32)
    for i in chosen.view(np.uint64):
        for k in range(len(sources)):
            copies[i, k] = rows[i, sources[k]]
        if len(per_lap):
            copies[i, 0] = rows[i, sources[0]] * per_volume
        for k in range(len(per_lap)):
            turns = rows[i, sources[k + 1]] * per_lap[k]
            ticks[i, k + 1] = np.int64(np.rint((turns - np.rint(turns)) * TICKS))


class Copies:
    """A table for each exchange, with a row for each particle and ghost."""

    def __init__(self, particles: Particles, constants: Particles) -> None:
        self._particles, columns = particles, particles.layout.columns
        self._layouts = particles.layout.copies
        self._sources = [
            np.concatenate([np.r_[columns[field.name]] for field in layout.fields]).astype(np.uint64)
            for layout in self._layouts
        ]
        self._per_volume, self._per_lap = 1 / constants["cell_volume"][0], constants["inverse_lap"][0].copy()
        self.release()
        self.refresh(1, np.arange(0))  # compiles

    def release(self) -> None:
        self.tables = [np.zeros((0, layout.width), np.float32) for layout in self._layouts]

    def renew(self, seen: NDArray[np.bool_], fluids: list[slice], mid_step: bool) -> None:
        """For new rows, if they are `seen` in any list. Only fluids have fields in the second table."""
        particles = self._particles
        self.tables = [layout.zeros(particles.total, np.float32) for layout in self._layouts]
        self.refresh(1, np.flatnonzero(seen))
        if not mid_step:  # or the update and the second exchange are about to fill it
            self.refresh(2, np.r_[*fluids, particles.owned : particles.total])

    def refresh(self, exchange: int, rows: NDArray[np.intp]) -> None:
        per_lap = self._per_lap if exchange == 1 else self._per_lap[:0]
        sources, table = self._sources[exchange - 1], self.tables[exchange - 1]
        _round(self._particles.rows, rows, sources, self._per_volume, per_lap, table)
