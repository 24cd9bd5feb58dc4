"""Without it, a flow draws the particles into lines, with gaps between."""

from typing import Any

import numpy as np

from parsph.core.particles import Field
from parsph.jit.lanes.tensors import Vector
from parsph.physics import motion
from parsph.physics.firm.firmness import if_liquid
from parsph.physics.fluid import forces, kinematics, stress
from parsph.physics.fluid.stabilization import barrier, damping
from parsph.physics.module import Module, With, pair_term, particle_term
from parsph.physics.setting import Kind
from parsph.physics.terms import Neighbour, Pair, Particle, Sum, quantity, ramp

_DIFFUSIVITY = 600.0  # over δr² and the rate of stirring: but for the last traces, the limits decide
_LIMIT = 0.5  # the most that is stable at a surface, times δr²/δt; the inside bears twice that
_LONGEST = 0.05  # spacings in a step
_CROWDED = 0.9  # spacings, within which two particles part
_PARTING = 1.5

_CROWDING = Sum(plain=True)
ALONG_SURFACE = Sum(vector=True)  # from surface tension, which knows the surface's normal


def _settled(a: Particle) -> Any:
    """1 near a free surface that is all but still.

    There the pairwise force arranges the particles. A shift that undid its work would keep the water going.
    """
    speed = a.stirring / a.constants.inverse_support
    return damping.stillness(a, speed * speed) * ramp(1 - forces.shelter(a), 0.0, 0.1)


def _limit(a: Particle) -> Any:
    """Long steps make fewer shifts, so these are stronger where no pairwise force helps to keep order.

    Otherwise a stretched lattice parts into rows before it buckles, and their gaps pass for a surface.
    """
    return _LIMIT * (1 + forces.smoothness(a) * ramp(kinematics.overreach(a), 1.0, 1.2))


@quantity
def shift(a: Particle) -> Vector:
    """Particles slide down the gradient of their concentration.

    Near a free surface that points out of the fluid, so there only those that crowd each other part.
    """
    spacing, longest_step = a.constants.spacing, a.constants.longest_step
    diffusivity = np.minimum(_DIFFUSIVITY * a.stirring, _limit(a) / longest_step)
    way = forces.emptier(a) * (forces.shelter(a) * spacing * spacing) + _CROWDING.total * _PARTING
    way = ALONG_SURFACE.added_to(way)
    if a.setting.walls:
        # No slip is extrapolated badly from a particle that is nearly on the wall.
        way = way + barrier.LACKING.total * (_PARTING * forces.shelter(a) * a.hold)
    wanted = way * (diffusivity * a.mobile)
    if a.setting.walls:
        away = barrier.AWAY.total
        wanted = wanted - away * (np.minimum(wanted.dot(away), 0.0) / (away.norm2() + 1e-100))
    fastest = np.minimum(a.stirring, _LONGEST / longest_step) * spacing * (1 - _settled(a))
    return wanted * np.minimum(fastest / (np.sqrt(wanted.norm2()) + 1e-100), 1.0)


class Shifting(Module):
    acts_on = (Kind.FLOWING,)

    def fields(self) -> list[Field]:
        return [
            Field("shift", self.setting.dimension, saved=True),
            Field("stirring", over=("pace",)),  # the rate at which the arrangement is being spoilt
            Field("carried", self.setting.dimension, over=("acceleration",)),
        ]

    @particle_term("drift")
    def move(self, a: Particle) -> None:
        motion.SHIFT.add(a.shift)

    @particle_term("update")
    def find_stirring(self, a: Particle) -> None:
        shearing = kinematics.shearing(kinematics.velocity_gradient(a))
        stirring = np.sqrt(2 * shearing.norm2()) + kinematics.unrest(a)
        if self.setting.firm:
            # What firm matter strains and springs back from spoils nothing.
            flowing = stress.plastic_shear(a) / a.constants.longest_step
            stirring = stirring - a.firmness * np.maximum(stirring - flowing, 0.0)
        a.write(stirring=stirring)
        # A shifted particle takes on the velocity of its new place, or shifting would act as a viscosity.
        a.write(carried=kinematics.velocity_gradient(a) @ a.shift)

    @pair_term("force", With.NEAR, single=True)
    def look_for_crowding(self, a: Particle, b: Neighbour, pair: Pair) -> None:
        nearest = 1 - _CROWDED * a.constants.spacing * a.constants.inverse_support
        _CROWDING.add(pair.x * np.maximum(pair.u - nearest, 0.0))

    @particle_term("force")
    def find_shift(self, a: Particle) -> None:
        a.write(shift=shift(a))
        carrying = a.carried * if_liquid(a, a, motion.inertial(a, a.mass) * forces.smoothness(a))
        forces.FLUID_FORCE.add(carrying)
        forces.UNPAIRED.add(carrying)
