"""How walls and solids change a fluid's deformation: they let nothing through, and may hold it back.

Each of their particles carries the normal and the depth of the true surface.
"""

from typing import Any, NamedTuple

import numpy as np

from parsph.core.particles import Field
from parsph.jit.lanes.tensors import Matrix, Vector
from parsph.physics import motion
from parsph.physics.algebra import regularised_inverse
from parsph.physics.capillarity import ambient
from parsph.physics.fluid import kinematics, wall_law
from parsph.physics.fluid.stabilization import damping
from parsph.physics.materials.relaxation import TINY
from parsph.physics.module import Module, With, pair_term, particle_term
from parsph.physics.setting import Kind
from parsph.physics.terms import Neighbour, Pair, Particle, Sum, quantity, ramp
from parsph.physics.walls import boundary

_NEAREST = 0.3  # spacings; bounds the extrapolation from a particle that is very near the surface
# A surface counts as rough between these bounds, which the lattice's steps on a smooth one do not reach.
_FANNING = 0.01, 0.04  # how far the mean of its normals falls short of 1
_ASKEW = 0.15, 0.22  # how far Σ ω x δr, which is 0.42 beside a flat wall, is from its normal parts
_BRISK = 0.005, 0.025  # the Mach numbers between which a flow along a wall stops feeling its single particles

# All lack the scale of ω.
_APPROACH, _PLAIN_APPROACH, _REACH, _AREA, _FACING, _BLOCKING = Sum(), Sum(), Sum(), Sum(), Sum(), Sum()
_GRIPPING_MOMENT, _CONTINUED_MOMENT, _IN_SIGHT, _PASSING = Sum(), Sum(), Sum(), Sum()


class Surface(NamedTuple):
    """As a fluid's particle sees it through one particle of a wall or solid."""

    normal: Vector
    height: Any  # of the one particle above the other
    distance: Any  # of the fluid's from the surface
    slip: Vector  # the fluid's velocity, less that of the surface
    # x_ab, and v_ab if the flow went on, linear in distance, through the surface's own velocity.
    # Of a wall that slips only their normal parts count.
    arm: Vector
    continued: Vector
    grip: Any = 1
    roughness: Any = 0

    @property
    def sliding(self) -> Vector:
        return self.slip - self.normal * self.slip.dot(self.normal)


def _surface(
    constants: Any, normal: Vector, depth: Any, x: Vector, velocity: Vector, slip: Vector
) -> Surface:
    height = x.dot(normal)
    distance = np.maximum(abs(abs(height) - depth), _NEAREST * constants.spacing)
    return Surface(normal, height, distance, slip, x, velocity + slip * (depth / distance))


def wall_surface(constants: Any, wall: Any, x: Vector, velocity: Vector) -> Surface:
    surface = _surface(
        constants, wall.normal, wall.depth, x, velocity, velocity - boundary.turning(wall.part, x)
    )
    grip, normal = wall.part.grip, wall.normal
    return surface._replace(
        arm=x.where(grip > 0, normal * surface.height),
        continued=surface.continued.where(grip > 0, normal * surface.continued.dot(normal)),
        grip=grip,
        roughness=wall.part.roughness,
    )


def solid_surface(constants: Any, solid: Any, x: Vector, velocity: Vector) -> Surface:
    """Where a solid's particle has no normal, the surface is taken to lie halfway."""
    known, length = solid.normal.norm2() > 0.5, np.sqrt(x.norm2()) + TINY
    normal, depth = solid.normal.where(known, x / length), np.where(known, solid.depth, 0.5 * length)
    return _surface(constants, normal, depth, x, velocity, velocity)


def has_boundaries(a: Particle) -> bool:
    return bool(a.setting.walls) or a.setting.bonded


@quantity
def hold(a: Particle) -> Any:
    """The share of no slip that the particles themselves carry; the law of the wall supplies the rest.

    It keeps the artificial damping from dragging on the fluid more than its own viscosity does. It
    fades across a gap, or a thick melt would come to rest a spacing above its bed.
    """
    near = np.maximum(ramp(kinematics.fullness(a), 0.85, 0.95), ramp(kinematics.cover(a), 0.15, 0.25))
    return np.minimum(a.viscosity / (damping.artificial(a) + TINY), near)


@quantity
def inverse_moment(a: Particle) -> Matrix:
    if not has_boundaries(a):
        return kinematics.inverse_moment(a)
    moment = kinematics.moment(a) + _GRIPPING_MOMENT.total * (hold(a) * a.constants.weight_scale)
    return regularised_inverse(moment, kinematics.MOMENT_FLOOR)


@quantity
def velocity_gradient(a: Particle) -> Matrix:
    """The one that the shear stress follows."""
    if not has_boundaries(a):
        return kinematics.velocity_gradient(a)
    held = _CONTINUED_MOMENT.total * (hold(a) * a.constants.weight_scale)
    return (kinematics.velocity_moment(a) + held) @ inverse_moment(a)


def _approach(a: Particle, rough: Any) -> Any:
    """Σ ω v·x over the boundaries' particles, less what stems from passing them and not from nearing them.

    Only the whole sum does the same work as the pairwise force. With less, water that is nearly at rest is
    driven along the lattice's steps.
    """
    whole = _PLAIN_APPROACH.total
    if not a.setting.walls:
        return whole
    slip = _PASSING.total / (_AREA.total + TINY)
    brisk = ramp(np.sqrt(slip.norm2()) / motion.sound_speed(a), *_BRISK)
    # A flow would stumble over the steps, and a jet would lose its pressure before the edge that it leaves.
    steps = (whole - _APPROACH.total) * np.maximum(brisk, hold(a))
    face, blocking = _IN_SIGHT.total, _BLOCKING.total
    ending = (blocking - face * (blocking.dot(face) / (face.norm2() + TINY))).dot(slip)
    return whole - steps * (1 - rough) - ending * (rough * brisk * (1 - a.smoothness))


@quantity
def divergence(a: Particle) -> Any:
    return _divergence(a) * kinematics.give(a)


def _divergence(a: Particle) -> Any:
    """The fluid's own, and a penalty on the velocity with which it would cross a boundary's surface."""
    L = kinematics.compressing(a)
    inner = kinematics.own_divergence(a)
    if not has_boundaries(a):
        return inner
    scale = a.constants.weight_scale
    # At an edge, a tip or a thin wall the normals stand for the particles so badly that sound would grow
    # without bound. There it is the plain sum, which does the same work as the pressure force.
    fanning = (_AREA.total - np.sqrt(_FACING.total.norm2())) / (_AREA.total + TINY)
    askew = np.sqrt((_BLOCKING.total - _FACING.total).norm2()) * (scale * a.constants.spacing)
    rough = np.maximum(ramp(fanning, *_FANNING), ramp(askew, *_ASKEW))
    smooth, plain = _REACH.total.dot(L) * (-2 * scale), kinematics.moment(a).dot(L) - L.trace()
    outer = _approach(a, rough) * (2 * scale) + smooth + (plain - smooth) * rough
    # Near a free surface, fluid feels a boundary that it approaches only once the gap has closed, or it
    # would hover; and one that it leaves only while it is under pressure, or it would stick.
    touching = np.maximum(ramp(kinematics.fullness(a), 0.85, 0.95), ramp(kinematics.cover(a), 0.27, 0.33))
    compression = a.density / a.part.density - 1 + ambient.compression_by(a, ambient.suction(a, a))
    spare = compression / (a.constants.time_step + TINY) - inner
    felt = np.where(outer < 0, outer * touching, np.minimum(outer, np.maximum(spare, 0.0)))
    whole = inner + felt + a.smoothness * (outer - felt)
    # A buffer slides along its duct. At the duct's rim the plain sum would take that for a parting.
    return np.where(a.buffer == 0, whole, inner) if a.setting.openings else whole


class Boundaries(Module):
    acts_on = (Kind.FLOWING,)

    area, sliding, distance, roughness, drag = Sum(), Sum(), Sum(), Sum(), Sum()

    def used(self) -> bool:
        return self.setting.flowing and (bool(self.setting.walls) or self.setting.bonded)

    def fields(self) -> list[Field]:
        exchange = 2 * self.setting.bonded
        return [Field("hold", exchange=exchange), Field("drag", exchange=exchange)]  # stress over speed

    @pair_term("update", With.SOLID)
    def measure_solid(self, a: Particle, b: Neighbour, pair: Pair) -> None:
        # The pressure pushes a solid's particle along x. Unless the fluid feels its motion along x too, the
        # two do unequal work, and the solid rings ever more.
        _APPROACH.add(pair.velocity.dot(pair.shaped))
        _IN_SIGHT.add(pair.shaped)
        self._measure(pair, solid_surface(a.constants, b, pair.x, pair.velocity))

    @pair_term("update", With.WALL, single=True)
    def measure_wall(self, a: Particle, b: Neighbour, pair: Pair) -> None:
        surface = wall_surface(a.constants, b, pair.x, pair.velocity)
        facing = pair.shape * surface.height
        _APPROACH.add(surface.slip.dot(surface.normal) * facing)
        before = (surface.height - b.depth) * (1 / (_NEAREST * a.constants.spacing))
        _IN_SIGHT.add(surface.normal * (facing * ramp(before, 0.0, 1.0)))  # a face round a corner is not
        self._measure(pair, surface)

    def _measure(self, pair: Pair, surface: Surface) -> None:
        normal, area = surface.normal, pair.shape * abs(surface.height)
        kinematics.COVER.add(pair.shape * pair.x.norm2())
        _AREA.add(area)
        _FACING.add(normal * (pair.shape * surface.height))
        _BLOCKING.add(pair.shaped)
        _PASSING.add(surface.slip * area)
        _PLAIN_APPROACH.add(pair.velocity.dot(pair.shaped))
        _REACH.add_symmetric(normal.outer(normal * (area * surface.distance)))
        gripped, arm = area * surface.grip, surface.arm * pair.shape
        _GRIPPING_MOMENT.add_symmetric(surface.arm.outer(arm))
        _CONTINUED_MOMENT.add(surface.continued.outer(arm))
        self.area.add(gripped)
        self.sliding.add(surface.sliding.norm2() * gripped)
        self.distance.add(surface.distance * gripped)
        self.roughness.add(surface.roughness * gripped)

    @particle_term("update")
    def find_drag(self, a: Particle) -> None:
        area, held = self.area.total + TINY, hold(a)
        sliding, distance, roughness = (
            part.total / area for part in (self.sliding, self.distance, self.roughness)
        )
        with a.stage.when(area > TINY):
            distance = np.maximum(distance, _NEAREST * a.constants.spacing)
            viscosity = np.minimum(a.viscosity, damping.stable_viscosity(a)) + TINY
            reynolds = a.part.density * np.sqrt(sliding) * distance / viscosity
            ratio = wall_law.stress_ratio(reynolds, roughness / distance)
            self.drag.add(np.where(area > TINY, viscosity / distance * np.maximum(ratio - held, 0.0), 0.0))
        on_bed = _REACH.total * a.constants.weight_scale
        shore = damping.shore_drag(a, on_bed, sliding, held) if self.setting.walls else 0
        a.write(hold=held, drag=self.drag.total + shore)
