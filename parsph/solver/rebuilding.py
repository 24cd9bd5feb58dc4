"""Migration, ghosts and neighbour lists: all that is redone when particles have moved through the skin."""

import numpy as np

from parsph.jit.lanes.stage import Column
from parsph.neighbors.grid import as_items, packed
from parsph.neighbors.search import nearest_other
from parsph.parallel import Domain, Halo
from parsph.physics.setting import Kind, Peak
from parsph.solver.engine import Engine
from parsph.solver.events import Events

# The skin lasts about a dozen steps at the present speed, within these bounds in spacings.
_SKIN_STEPS, _THINNEST = 24, 0.3
_THICKEST = {2: 1.6, 3: 1.0}  # by dimension: where the cost of longer lists balances that of more rebuilds
_STRAYS = 16
_UPKEEP = 0.5  # in pairs: the cost of a particle that has none, such as a wall's


class Neighborhood:
    """The lists are valid while no particle has travelled half the `skin`. They alter no result."""

    halo: Halo

    def __init__(self, engine: Engine, domain: Domain) -> None:
        self.engine, self.domain, self.world = engine, domain, domain.world
        self.skin = self.speed = 0.0
        self.rebuilds = 0

    def longest_bond(self) -> float:
        """Collective. As the ghosts were at the last exchange."""
        engine = self.engine
        if not engine.program.bond_reach:
            return 0.0
        engine.peaks[Peak.BOND] = 0.0
        engine.run("measure_bonds")
        return float(self.world.max(engine.peaks[Peak.BOND].max()))

    def rebuild(
        self, time_step: float, longest_bond: float, events: Events | None = None, mid_step: bool = False
    ) -> None:
        """`mid_step`, it takes the place of the first exchange, and the second is still to come."""
        engine, particles, lists = self.engine, self.engine.particles, self.engine.lists
        rules = lists.rules
        self._leash_strays(time_step)
        work = lists.work() + _UPKEEP if self.world.size > 1 and self.rebuilds > 0 else None
        if events is not None:
            work = events.carry_out(np.ones(particles.owned) if work is None else work)
        engine.unbind()
        self.domain.redistribute(particles, work)
        lists.arrange(particles)
        self.speed = self._drop_anchors()
        stride = self.speed * time_step
        self.skin = max(
            min(_SKIN_STEPS * stride, _THICKEST[self.domain.dimension] * rules.spacing),
            _THINNEST * rules.spacing,
            1.5 * stride,
        )
        reach = max(rules.reach.max() + self.skin, longest_bond + 2 * stride)
        self.halo = self.domain.halo(particles, reach, particles.layout.for_ghosts(mid_step))
        lists.build(particles, self.skin)
        engine.bind(self.halo.rows, mid_step)
        self.rebuilds += 1

    def _drop_anchors(self) -> float:
        """Notes where all that can move is now, and returns the greatest speed of those with no leash."""
        engine, particles, fastest = self.engine, self.engine.particles, 0.0
        rows_of = engine.lists.body_rows()
        for body in (body for task in engine.program.phases["drift"] for body in task.bodies):
            rows = rows_of[body]
            as_items(particles["anchor"][rows])[:] = as_items(particles["position"][rows])
            if engine.bodies["moves"][body]:
                velocity = particles["half_velocity"][rows]
                squared = np.einsum("ij,ij->i", velocity, velocity)
                fastest = np.maximum(fastest, squared.max(initial=0.0, where=particles["leash"][rows] == 0))
        return float(np.sqrt(self.world.max(fastest)))

    def _leash_strays(self, time_step: float) -> None:
        """Lets a lone particle travel a share of its distance from all others before it forces a rebuild."""
        engine, particles, table = self.engine, self.engine.particles, self.engine.lists.table
        particles["leash"] = 0.0
        alone = (
            (table[:, Column.COUNT] == 1)
            & (table[:, Column.NEAR_COUNT] <= 1)
            & (table[:, Column.BONDS + 1] <= 1)
        )
        rows = table[alone & (engine.bodies["kind"][table[:, Column.BODY]] != Kind.WALL), Column.FIRST]
        speeds = np.linalg.norm(particles["half_velocity"][rows], axis=1)
        own = [
            (
                float(speeds[i]),
                float(particles["id"][rows[i]]),
                particles["position"][rows[i]].tolist(),
                int(rows[i]),
            )
            for i in np.argsort(-speeds)[:_STRAYS]
        ]
        own.sort(reverse=True)
        strays = self.world.fold(own, lambda some, others: sorted(some + others, reverse=True)[:_STRAYS])
        if not strays:
            return
        rules, points, ids = engine.lists.rules, packed(particles["position"]), np.array(particles["id"])
        nearest = self.world.min(
            [nearest_other(points, ids, np.array(s[2]), s[1], rules.periods) for s in strays]
        )
        for stray, distance in zip(strays, np.minimum(nearest, 1e150), strict=True):
            room = distance - rules.reach.max()
            if stray in own and room > 8 * (stray[0] * time_step + rules.spacing):
                particles["leash"][stray[3]] = room / 4
