"""Viscosities for what the particles cannot resolve."""

from typing import Any

import numpy as np

from parsph.jit.lanes.tensors import Matrix
from parsph.physics import motion
from parsph.physics.capillarity import ambient
from parsph.physics.fluid import kinematics
from parsph.physics.heat.brimful import stirring_gradient
from parsph.physics.materials.relaxation import TINY
from parsph.physics.terms import Particle, quantity, ramp

BULK = 0.3  # times ρ c₀ δr
_INSIDE, _AT_SURFACE = 1.5, 4.0  # times ρ δr √(δr |∇p|/ρ), which under gravity is a ripple's speed
_NOISE = 0.1  # times ρ δr and the velocity that is damped
_SHORE = 3.0  # times ρ and a ripple's speed
_LAPPING = 0.06  # the speed, over a ripple's, below which water is as good as still
_VISCOUS_LIMIT = 0.2  # the most that is stable, times ρ δr²/δt


def bulk_viscosity(a: Particle) -> Any:
    """Without it, sound rings for ever."""
    return (BULK * a.constants.spacing) * motion.impedance(a)


def _churning_gradient(a: Particle) -> Any:
    """|∇p|. What it has beyond the weight fades where the shear across a spacing outruns a ripple.

    There it comes from the flow itself. Without the fading, the boundary layer on a bluff body is too thick.
    """
    gradient = np.sqrt(stirring_gradient(a).norm2())
    weight = a.part.density * np.sqrt(a.constants.gravity.norm2())
    rate_squared = 2 * kinematics.shearing(kinematics.velocity_gradient(a)).norm2()
    sheared = motion.inertial(a, a.part.density) * a.constants.spacing * rate_squared * a.shelter
    calm = gradient / (gradient + sheared + TINY)
    return np.maximum(gradient * calm * calm, np.minimum(gradient, weight))


@quantity
def artificial(a: Particle) -> Any:
    """On the velocities that L does not explain, so it vanishes on linear flows.

    Without it still water starts to churn, from the layers in which the two forms of the pressure force meet.
    """
    density, spacing = motion.inertial(a, a.part.density), a.constants.spacing
    ripple = np.sqrt(_churning_gradient(a) * spacing / density) + ambient.ripple(a)
    share = _AT_SURFACE + (_INSIDE - _AT_SURFACE) * a.shelter
    return (density * spacing) * (share * ripple + _NOISE * spacing * kinematics.unrest(a))


def stillness(a: Particle, speed_squared: Any) -> Any:
    """1 at a speed that is far below a ripple's, and 0 without gravity."""
    lapping_squared = _LAPPING**2 * np.sqrt(a.constants.gravity.norm2()) * a.constants.spacing
    return lapping_squared**2 / (lapping_squared**2 + speed_squared**2 + TINY)


def shore_drag(a: Particle, facing: Matrix, speed_squared: Any, hold: Any) -> Any:
    """A stress over speed, on water that is nearly at rest and too shallow to be resolved.

    Without it, the edge of still water laps at a beach for ever. `facing` is Σ n⊗n over the walls.
    """
    gravity = a.constants.gravity
    ripple = np.sqrt(np.sqrt(gravity.norm2()) * a.constants.spacing)
    on_bed = ramp(gravity.dot(facing @ gravity) / (gravity.norm2() + TINY), 0.0, 0.15) * (1 - a.shelter)
    on_bed = on_bed * (1 - hold)  # a fluid that is thick enough to hold needs none
    return _SHORE * a.part.density * ripple * on_bed * stillness(a, speed_squared)


@quantity
def stable_viscosity(a: Particle) -> Any:
    limit = _VISCOUS_LIMIT / (2 if a.setting.firm else 1)  # firm matter beside it needs room to ring
    return limit * motion.inertial(a, a.part.density) * a.constants.spacing**2 / a.constants.longest_step
