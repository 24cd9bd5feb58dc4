"""The load of fluids and solids on a rigid body, which to them is a wall, and how it answers a motion."""

import numpy as np

from parsph.core.particles import Field
from parsph.jit.lanes.rows import pack_symmetric
from parsph.physics import motion
from parsph.physics.firm.firmness import if_liquid
from parsph.physics.fluid import boundaries, forces, kinematics
from parsph.physics.fluid.stabilization.anchoring import Anchoring
from parsph.physics.materials.relaxation import TINY
from parsph.physics.module import Module, With, pair_term, particle_term
from parsph.physics.probing import record_load
from parsph.physics.setting import Kind
from parsph.physics.terms import Neighbour, Pair, Particle, Sum, ramp
from parsph.physics.walls.boundary import distance_to_surface

_BESIDE = 0.01  # Σ u³ over a body, from which a fluid's particle is wholly beside it: two layers are
_TOUCHING = 0.0, 0.15  # spacings from its clearance
_BARRIER = 0.5  # of a fluid particle's mass: what its barrier needs behind it, as a solid's needs its own


class _Beside(Module):
    touching = Sum()

    def used(self) -> bool:
        return bool(self.setting.rigid_bodies) and super().used()

    @pair_term("load", With.WALL)
    def look_for_touch(self, a: Particle, b: Neighbour, pair: Pair) -> None:
        spacing = a.constants.spacing
        gap = (distance_to_surface(pair.x, b) - a.clearance) / spacing
        beside = 1 - ramp(pair.x.norm2() / (spacing * spacing), 2.0, 4.0)
        self.touching.raise_to((1 - ramp(gap, *_TOUCHING)) * beside * b.part.counted)


class SolidsBeside(_Beside):
    acts_on = (Kind.BONDED,)

    @particle_term("load")
    def report(self, a: Particle) -> None:
        a.stage.output.write(least_mass=self.touching.total * motion.inertial(a, a.mass))


class FluidsBeside(_Beside):
    acts_on = (Kind.FLOWING,)

    own, others, lagging, rubbing, facing, area = (Sum() for _ in range(6))

    def fields(self) -> list[Field]:
        return [Field(name, self.setting.dimension) for name in ("withheld", "withheld_facing")]

    @particle_term("force")
    def note_withheld(self, a: Particle) -> None:
        """Without these two, buoyancy would depend on the gap that the fluid's lattice leaves at the hull.

        The body gets what the fluid beside it feels less than the pairs' pressure, and the gap, half of which
        the fluid sees as missing, is taken out of the volume that it displaces.
        """
        gradient = forces.pressure_gradient(a) * if_liquid(a, a, 1.0)
        missing = a.density / a.part.density - Anchoring.packing.total * a.constants.packing_scale
        a.write(withheld=(forces.pairwise_pressing(a) + gradient * (1 + 2 * missing)) * forces.smoothness(a))
        a.write(withheld_facing=forces.emptier(a) * (2 * forces.smoothness(a)))

    @pair_term("load", With.SOLID)
    def count_solid(self, a: Particle, b: Neighbour, pair: Pair) -> None:
        self.others.add(pair.u**3)

    @pair_term("load", With.WALL)
    def measure(self, a: Particle, b: Neighbour, pair: Pair) -> None:
        counted, surface = (
            b.part.counted * b.part.rigid,
            boundaries.wall_surface(a.constants, b, pair.x, a.zero),
        )
        self.own.add(pair.u**3 * counted)
        self.others.add(pair.u**3 * (1 - counted))
        weight = pair.weight * counted
        self.facing.add(pair.x * (2 * weight))
        self.area.add(2 * weight * abs(surface.height))
        self.lagging.add_symmetric(b.normal.outer(b.normal * (weight * surface.height**2)))
        viscosity = a.stiffness * a.hold * (1 + b.depth / surface.distance) + a.drag * abs(surface.height)
        self.rubbing.add(2 * weight * viscosity)

    @particle_term("load")
    def report(self, a: Particle) -> None:
        share = self.own.total / (np.maximum(self.own.total + self.others.total, _BESIDE) + TINY)
        record_load(a, a.withheld * (-share * a.volume), a.zero)
        wet = if_liquid(a, a, a.volume)
        mass, braced = (
            motion.inertial(a, a.mass),
            self.touching.total * _BARRIER + share * (1 - if_liquid(a, a, 1.0)),
        )
        # In a long step the pressure overshoots too, and a submerged body of next to no mass would ring.
        late = if_liquid(a, a, mass * kinematics.overreach(a))
        a.stage.output.write(
            facing=((self.facing.total - a.withheld_facing * share) * wet).resized(3),
            area=self.area.total * wet,
            pressure=a.pressure,
            lagging=pack_symmetric(self.lagging.total.resized(3) * late),
            least_mass=self.rubbing.total * a.volume * a.constants.longest_step + braced * mass,
        )
