"""Noticing matter that gets into a wall, which is the only way through it or out of a container."""

from typing import Any

import numpy as np

from parsph.core.particles import Field
from parsph.jit.lanes.sums import Sums
from parsph.jit.lanes.tensors import Vector
from parsph.physics import kernels, pairs
from parsph.physics.module import Module, With, energy, pair_term, particle_term
from parsph.physics.setting import Kind, Peak
from parsph.physics.terms import Neighbour, Pair, Particle, Sum
from parsph.physics.walls.boundary import distance_to_surface
from parsph.physics.walls.patches import Walls

# In spacings.
_BEHIND = 0.25  # the surface
_BESIDE = {
    2: 0.6,
    3: 0.75,
}  # a wall's particle, by dimension: no path through a lattice keeps this far from all
_BURIED = 0.6  # the walls' Σ V w, in the original scheme, whose walls have no surface


class Leaks(Module):
    inside = Sum()

    def used(self) -> bool:
        return bool(self.setting.walls)

    def fields(self) -> list[Field]:
        return [Field("escaped", saved=True)]  # 0, or one more than the number of the wall that it got into

    @particle_term("drift")
    def report(self, a: Particle) -> None:
        if a.kind == Kind.FLOWING or a.outer:
            a.stage.report_peak(Peak.ESCAPED, a.escaped)

    @energy("escaped", stored=False)
    def count(self, a: Any) -> Any:
        return a.escaped > 0

    def _note(self, a: Particle, wall: Any) -> None:
        wall = np.where(a.buffer == 0, wall, 0.0) if self.setting.openings else wall
        a.write(escaped=np.where(a.escaped > 0, a.escaped, wall))


class SurfaceLeaks(Leaks):
    def used(self) -> bool:
        return self.setting.stabilized and super().used()

    def _seems_inside(self, a: Particle, x: Vector, wall_particle: Any) -> Any:
        spacing = a.constants.spacing
        beside = x.norm2() < (_BESIDE[self.setting.dimension] * spacing) ** 2
        return beside & (distance_to_surface(x, wall_particle) < -_BEHIND * spacing)

    @pair_term("force", With.WALL, single=True)
    def look(self, a: Particle, b: Neighbour, pair: Pair) -> None:
        self.inside.raise_to(np.where(self._seems_inside(a, pair.x, b), 1.0, 0.0))

    @particle_term("force")
    def note(self, a: Particle) -> None:
        if a.kind == Kind.FLOWING or a.outer:
            walls, found = Walls(a.stage, self.setting, a.kind), Sums(a.stage, "wall")
            with a.stage.when((self.inside.total > 0) & (a.escaped == 0)), walls.particles() as (b, x, _):
                seems = self._seems_inside(a, x, b)
                with a.stage.when(seems):
                    wall = np.where(walls.is_round_an_edge(x, b), 0.0, b.body + 1)
                    found.raise_to(wall=np.where(seems & (self.inside.total > 0), wall, 0.0))
            self._note(a, found.wall)


class OriginalLeaks(Leaks):
    def used(self) -> bool:
        return not self.setting.stabilized and super().used()

    @particle_term("force")
    def note(self, a: Particle) -> None:
        sums = Sums(a.stage, "cover wall")
        with a.stage.when(a.stage.mixed), pairs.each(a.stage, self.setting) as (b, _, u):
            of_wall = np.where(
                a.stage.body_of(b).kind == float(Kind.WALL), b.volume * kernels.value_shape(u), 0.0
            )
            sums.add(cover=of_wall)
            sums.raise_to(wall=np.where(of_wall > 0, b.body + 1, 0.0))
        self._note(a, np.where(sums.cover * a.constants.value_scale > _BURIED, sums.wall, 0.0))
