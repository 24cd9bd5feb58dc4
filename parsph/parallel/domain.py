"""Which rank owns which particle, and which particles of other ranks it must see."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from parsph.core.particles import Floats, Particles
from parsph.parallel.bisection import Bisection, Indices, bisect
from parsph.parallel.boxes import gap, rows_near_boxes
from parsph.parallel.halo import Halo
from parsph.parallel.messages import tell, tell_counts, transfer
from parsph.parallel.world import World

# The cuts move when the busiest rank's work exceeds the mean by both of these.
_RECUT_ABOVE = 0.03  # of the mean
_WORTH_A_RECUT = 24  # typical particles
_LEAST_WORK = 1e-9  # so that particles with none are shared out too
_FARTHEST = 1e150  # keeps differences and squares of coordinates finite
_ROUNDING = 1 + 1e-9


class _Moves(NamedTuple):
    """What sending each particle to its owner would mean for this rank."""

    stays: NDArray[np.bool_]
    leaving: Indices  # in order of their owners
    sent: dict[int, int]
    received: dict[int, int]
    load: float  # afterwards


class Domain:
    """The division of space among the ranks. `periodic` maps an axis to its range."""

    def __init__(self, world: World, dimension: int, periodic: Mapping[int, tuple[float, float]]) -> None:
        self.world = world
        self.dimension = dimension
        self.periods = {axis: high - low for axis, (low, high) in periodic.items()}
        self.recuts = 0
        self._bisection: Bisection | None = None

    def redistribute(self, particles: Particles, work: Floats | None = None) -> None:
        """Drop the ghosts and send each particle to its owner, moving the cuts if `work` is uneven."""
        particles.ghosts = 0
        world = self.world
        if world.size == 1:
            return
        coordinates = self._coordinates(particles)
        work = np.ones(particles.owned) if work is None else work + _LEAST_WORK
        moves = None if self._bisection is None else self._moves(self._bisection.owners(coordinates), work)
        if moves is None or not self._is_even(moves):
            self._bisection = bisect(world, coordinates, work, self._bisection)
            self.recuts += 1
            moves = self._moves(self._bisection.owners(coordinates), work)
        self._migrate(particles, moves)

    def halo(self, particles: Particles, reach: float, columns: Sequence[slice] = (slice(None),)) -> Halo:
        """Append as ghosts the particles of other ranks within `reach` of the box around this rank's own.

        No particle may have moved since `redistribute`: the cuts say whom to ask. A ghost gets those
        `columns` of its row.
        """
        particles.ghosts = 0
        world = self.world
        if world.size == 1:
            return Halo(world, particles, {}, {})
        assert self._bisection is not None
        coordinates = self._coordinates(particles)
        low, high = coordinates.min(axis=1, initial=np.inf), coordinates.max(axis=1, initial=-np.inf)
        bounds = world.max([-low, high]) * [[-1], [1]]
        reach *= _ROUNDING

        def is_near(axis: int, other_low: Any, other_high: Any) -> bool:
            # Beside a particle that is very far away, a periodic gap is lost in rounding.
            rounding = 8 * np.spacing(np.abs([low[axis], high[axis], other_low, other_high]).max())
            apart = gap(low[axis], high[axis], other_low, other_high, self.periods.get(axis))
            return bool(apart <= reach + rounding * (axis in self.periods))

        near = self._bisection.ranks_near(bounds, is_near) if particles.owned else []
        asked = tell(world, {rank: [*low, *high, reach] for rank in near if rank != world.rank})
        sends = rows_near_boxes(coordinates, asked, self.periods) if particles.owned else {}
        receives = tell_counts(world, {rank: len(rows) for rank, rows in sends.items()})
        return Halo.appended(world, particles, sends, receives, columns)

    def _moves(self, owners: Indices, work: Floats) -> _Moves:
        stays = owners == self.world.rank
        leaving = np.flatnonzero(~stays)
        leaving = leaving[np.argsort(owners[leaving], kind="stable")]
        ranks, starts, counts = np.unique(owners[leaving], return_index=True, return_counts=True)
        notes = zip(counts, np.add.reduceat(work[leaving], starts), strict=True)
        heard = tell(self.world, dict(zip(ranks.tolist(), notes, strict=True)))
        return _Moves(
            stays,
            leaving,
            sent=dict(zip(ranks.tolist(), counts.tolist(), strict=True)),
            received={rank: int(count) for rank, (count, _) in heard.items()},
            load=float(work.sum(where=stays)) + sum(load for _, load in heard.values()),
        )

    def _is_even(self, moves: _Moves) -> bool:
        total, count = self.world.sum([moves.load, len(moves.stays)])
        mean = total / self.world.size
        allowed = max(_RECUT_ABOVE * mean, _WORTH_A_RECUT * total / max(count, 1.0))
        # Ranks may round the sum differently, and must not decide differently.
        return not self.world.max(moves.load - mean > allowed)

    def _coordinates(self, particles: Particles) -> Floats:
        coordinates = np.array(particles["position"][:, : self.dimension].T, order="C")
        # Unlike clip, fmin and fmax also replace NaN.
        return np.fmax(np.fmin(coordinates, _FARTHEST, out=coordinates), -_FARTHEST, out=coordinates)

    def _migrate(self, particles: Particles, moves: _Moves) -> None:
        outgoing = particles.rows[moves.leaving]
        # Fill the holes from the end of the table, so that most rows stay where they are.
        staying = particles.owned - len(outgoing)
        holes = np.flatnonzero(~moves.stays[:staying])
        particles.rows[holes] = particles.rows[staying + np.flatnonzero(moves.stays[staying:])]
        particles.owned = staying
        total = staying + sum(moves.received.values())
        particles.reserve(total)
        transfer(self.world, outgoing, moves.sent, particles.rows[staying:total], moves.received)
        particles.owned = total
