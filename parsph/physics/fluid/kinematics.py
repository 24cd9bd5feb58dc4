"""How a fluid deforms about a particle.

With ω = -V_b w'/r, H = Σ ω x⊗x is near the identity inside the material, and L = (Σ ω v⊗x) H⁻¹ is exact
for linear flows. Walls and solids have no part in these sums; `boundaries` adds what they change.
"""

from typing import Any

import numpy as np

from parsph.core.particles import Field
from parsph.jit.lanes.rows import pack_symmetric
from parsph.jit.lanes.tensors import Matrix
from parsph.physics import motion
from parsph.physics.algebra import regularised_inverse
from parsph.physics.materials.relaxation import TINY
from parsph.physics.module import Host, Module, With, pair_term, particle_term
from parsph.physics.setting import Kind, Peak
from parsph.physics.terms import Neighbour, Pair, Particle, Sum, quantity, ramp

MOMENT_FLOOR = 0.1  # H is regularised when an eigenvalue nears this
_EXPOSED = 0.7  # a neighbourhood no fuller than this is on a free surface
_UNCORRECTED = 0.8  # the most of H : L in the divergence at a free surface
_TURNING_OVER = 0.1, 0.4  # the unrest over ‖L‖
SPRAY_COURANT = 1.1  # c₀ δt over a third of the support, up to which the thinnest sheet is stable
FAINT = 1e-18  # an exposure too small to count, by which a particle shows that its force is pairwise

# All lack the scale of ω.
MOMENT, VELOCITY_MOMENT, AGITATION = Sum(), Sum(), Sum()
NOT_SHEAR = Sum()  # what Σ ω v⊗x has more for the divergence than for the shear
COVER = Sum()  # tr H of the walls and solids


@quantity
def moment(a: Particle) -> Matrix:
    return MOMENT.total * a.constants.weight_scale


@quantity
def inverse_moment(a: Particle) -> Matrix:
    return regularised_inverse(moment(a), MOMENT_FLOOR)


@quantity
def velocity_moment(a: Particle) -> Matrix:
    return VELOCITY_MOMENT.total * a.constants.weight_scale


@quantity
def velocity_gradient(a: Particle) -> Matrix:
    """Of the velocity at the middle of the step, by the position at its end."""
    return velocity_moment(a) @ inverse_moment(a)


def midway(a: Particle, gradient: Matrix) -> Matrix:
    """A gradient by the positions at the middle of the step, from one by those at its end."""
    return gradient @ (gradient * (-0.5 * a.constants.time_step)).plus_identity(1).inverse()


def shearing(gradient: Matrix) -> Matrix:
    """The trace-free rate of strain, 3x3."""
    return gradient.symmetric_part().resized(3).dev()


@quantity
def unrest(a: Particle) -> Any:
    """The rate of strain that L does not explain."""
    explained = velocity_gradient(a).dot(velocity_moment(a))
    return np.sqrt(np.maximum(AGITATION.total * a.constants.weight_scale - explained, 0.0))


@quantity
def cover(a: Particle) -> Any:
    """The share of its surroundings that walls and solids fill."""
    return COVER.total * (a.constants.weight_scale / a.setting.dimension)


@quantity
def fullness(a: Particle) -> Any:
    return moment(a).trace() / a.setting.dimension + cover(a)


@quantity
def midway_gradient(a: Particle) -> Matrix:
    return midway(a, velocity_gradient(a))


@quantity
def compressing(a: Particle) -> Matrix:
    """The velocity gradient that changes the density."""
    if not a.setting.several_fluids:
        return midway_gradient(a)
    return midway(a, velocity_gradient(a) + (NOT_SHEAR.total * a.constants.weight_scale) @ inverse_moment(a))


@quantity
def own_divergence(a: Particle) -> Any:
    """tr L, and where a free surface turns over mostly H : L, on which the pairwise pressure force works.

    With tr L alone, such a surface drives the flow; with H : L alone, it damps waves.
    """
    L, H, full = compressing(a), moment(a), fullness(a)
    air = np.maximum(1 - full, 0.0) / np.maximum(1 - H.trace() / a.setting.dimension, 0.01)
    share = _UNCORRECTED * ramp(unrest(a) / np.sqrt(L.norm2() + TINY), *_TURNING_OVER)
    return L.trace() - share * air * (1 - ramp(full, 0.93, 0.98)) * (L.trace() - H.dot(L))


@quantity
def exposure(a: Particle) -> Any:
    return 1 - ramp(fullness(a), _EXPOSED, _EXPOSED + 0.1)


@quantity
def overreach(a: Particle) -> Any:
    """The step over the longest that the thinnest sheet would bear, or 1."""
    courant = 3 * motion.sound_speed(a) * a.constants.longest_step * a.constants.inverse_support
    return np.maximum(courant / SPRAY_COURANT, 1.0)


@quantity
def give(a: Particle) -> Any:
    """The share of its divergence that changes a particle's density: under 1 only in a long step.

    H⁻¹ makes sound ring faster across a sheet or a drop than anywhere else, and would set the step for all.
    """
    return 1 - exposure(a) * (1 - 1 / overreach(a) ** 2)


class Kinematics(Module):
    acts_on = (Kind.FLOWING,)

    def fields(self) -> list[Field]:
        d = self.setting.dimension
        return [
            Field("exposure", exchange=2, copied=True),  # 1 on a free surface
            Field("moment", d * (d + 1) // 2, over=("pressure_gradient", "shift")),
        ]

    def reach(self, own: Kind, other: Kind) -> float:
        wet = own == Kind.FLOWING or (own, other) == (Kind.BONDED, Kind.FLOWING)
        return self.setting.support if wet else 0.0

    def start(self, host: Host) -> None:
        host.particles["smoothness"] = 1.0

    @particle_term("drift")
    def report_mach(self, a: Particle) -> None:
        speed = np.sqrt(motion.half_velocity(a).norm2())
        a.stage.report_peak(Peak.MACH, np.where(a.shelter > 0, speed / motion.sound_speed(a), 0.0))

    @pair_term("update", With.FLUID, single=True)
    def measure_arrangement(self, a: Particle, b: Neighbour, pair: Pair) -> None:
        MOMENT.add_symmetric(pair.x.outer(pair.shaped))

    @pair_term("update", With.SAME_FLUID, single=True)
    def measure_flow(self, a: Particle, b: Neighbour, pair: Pair) -> None:
        VELOCITY_MOMENT.add(pair.velocity.outer(pair.shaped))
        AGITATION.add(pair.velocity.norm2() * pair.shape)

    @particle_term("update")
    def find_surface(self, a: Particle) -> None:
        a.write(
            exposure=np.maximum(exposure(a), FAINT * (1 - a.smoothness)), moment=pack_symmetric(moment(a))
        )
