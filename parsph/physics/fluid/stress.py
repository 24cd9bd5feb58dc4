"""The model itself, for matter that flows: density, distortion, relaxation and stress."""

from typing import Any, NamedTuple

import numpy as np

from parsph.core.particles import Field
from parsph.jit.lanes.rows import pack_distortion, unpack_distortion
from parsph.jit.lanes.tensors import Matrix
from parsph.physics import motion
from parsph.physics.algebra import convected, with_determinant
from parsph.physics.capillarity import ambient
from parsph.physics.firm import melting
from parsph.physics.firm.firmness import crossing_time, if_liquid
from parsph.physics.fluid import boundaries, kinematics
from parsph.physics.fluid.stabilization import damping
from parsph.physics.materials.energies import bulk_energy, pressure
from parsph.physics.materials.relaxation import TINY, State
from parsph.physics.matter import elastic_dilation
from parsph.physics.module import Module, particle_term
from parsph.physics.setting import Kind
from parsph.physics.terms import Particle, Sum, quantity

BULK_COURANT, SHEAR_COURANT = 1.6, 1.0  # a drop, which has the least room for sound, is stable up to 1.8

DILATION_RATE = Sum()  # in the update, beside the divergence
SWELLING = Sum()  # in the update: what this step adds to `swell`
FIRM_SHARE, FIRM_GRADIENT = (
    Sum(),
    Sum(),
)  # in the update: how far the fit of firm matter decides L, and that part


class Relaxed(NamedTuple):
    trial: State
    kept: Any  # the share of the old stress that outlives the step
    gained: Any  # and of this step's strain
    viscosity: Any


@quantity
def _gradient(a: Particle) -> Matrix:
    if boundaries.has_boundaries(a):
        gradient = kinematics.midway(a, boundaries.velocity_gradient(a))
    else:
        gradient = kinematics.midway_gradient(a)
    share = FIRM_SHARE.added_to(None)
    return gradient if share is None else gradient * (1 - share) + FIRM_GRADIENT.total


@quantity
def _density(a: Particle) -> Any:
    divergence = boundaries.divergence(a)
    if (share := FIRM_SHARE.added_to(None)) is not None:
        divergence = divergence * (1 - share) + FIRM_GRADIENT.total.trace()
    return a.density - a.constants.time_step * a.part.density * DILATION_RATE.added_to(divergence)


@quantity
def _swell(a: Particle) -> Any:
    return SWELLING.added_to(a.swell) if a.setting.swells else None


@quantity
def _dilation(a: Particle) -> Any:
    return elastic_dilation(a.setting, a, _density(a), _swell(a))


@quantity
def new_pressure(a: Particle) -> Any:
    return pressure(_dilation(a), a.part.density, a.part.bulk_speed)


@quantity
def shear_stress(a: Particle) -> Matrix:
    stress = a.material.elastic_stress(_distortion(a)).resized(a.setting.dimension)
    return stress * (-a.part.density * a.part.shear_speed**2)


@quantity
def plastic_shear(a: Particle) -> Any:
    """The shear strain that has flowed in this step."""
    trial, kept, _, _ = relaxed(a)
    return (1 - kept) * trial.stress / trial.shear_modulus


@quantity
def _old_stress(a: Particle) -> Matrix:
    return a.material.elastic_stress(unpack_distortion(a.distortion))


@quantity
def relaxed(a: Particle) -> Relaxed:
    part, time_step, shearing = a.part, a.constants.time_step, kinematics.shearing(_gradient(a))
    modulus = a.density * part.shear_speed**2
    stress = modulus * np.sqrt(0.5 * (shearing * (2 * time_step) - _old_stress(a).dev()).norm2())
    plastic_strain = a.plastic_strain if a.setting.keeps_plastic_strain else 0.0
    temperature = a.temperature if a.setting.heat else None
    trial = State(
        stress, np.sqrt(2 * shearing.norm2()), a.last_pressure, plastic_strain, modulus, temperature
    )
    if a.material.melting:
        kept = melting.kept_by_mush(a, crossing_time(a))
        kept = kept * a.material.retained_share(trial, time_step, part) if a.material.can_relax else kept
    elif a.material.constant_relaxation_time(1.0) is not None:
        return Relaxed(trial, part.kept, part.gained, part.viscosity)
    else:
        kept = a.material.retained_share(trial, time_step, part)
    return Relaxed(trial, kept, kept, modulus * a.constants.longest_step * kept / np.maximum(1 - kept, 1e-6))


@quantity
def _distortion(a: Particle) -> Matrix:
    """Relaxes the old strain, then convects with the share of the new strain that outlives the step."""
    (_, kept, gained, _), L = relaxed(a), _gradient(a)
    dilation = _dilation(a)
    # Strong compression stiffens the energy; the factor keeps the relaxation from overshooting.
    share = (kept - 1) * 0.5 * np.minimum(1.3 * dilation * dilation, 1.0)
    A = unpack_distortion(a.distortion) @ (_old_stress(a).dev() * share).plus_identity(1)
    A = convected(A, L - L.symmetric_part() * (1 - gained), a.constants.time_step)
    return with_determinant(A, 1 / dilation)


class FluidStress(Module):
    acts_on = (Kind.FLOWING,)
    likely_failure = "the flow is too fast for the sound speed or the time step; raise bulk_speed"

    def fields(self) -> list[Field]:
        return [
            # The first exchange carries the last step's values, so that an update may overwrite its own.
            Field("last_pressure", exchange=1, copied=True),
            Field("pressure", exchange=2, copied=True),
            Field("bulk_stress", exchange=2),  # the part of `tensor` that damps sound
            Field("viscosity", saved=True),  # the material's own
        ]

    @particle_term("drift")
    def publish(self, a: Particle) -> None:
        dilation = elastic_dilation(self.setting, a, a.density)
        a.write(last_pressure=pressure(dilation, a.part.density, a.part.bulk_speed))

    @particle_term("update")
    def find_stress(self, a: Particle) -> None:
        """T = σ H⁻¹ - k L, without the pressure. With a pair's k v_ab, k acts on what L leaves."""
        d, A, viscosity, stress = (
            self.setting.dimension,
            _distortion(a),
            relaxed(a).viscosity,
            shear_stress(a),
        )
        stiffness = np.minimum(viscosity + damping.artificial(a), damping.stable_viscosity(a))
        bulk_stress = damping.bulk_viscosity(a) * boundaries.divergence(a)
        # At a thick fluid's surface the pressure balances the shear stress, so both need the same H⁻¹. A thin
        # fluid's surface would grow noisy with it.
        excess = new_pressure(a) - ambient.laplace_pressure(a)
        balancing = excess * (1 - a.shelter) * viscosity / (viscosity + damping.artificial(a) + TINY)
        tensor = stress.plus_identity(-balancing) @ boundaries.inverse_moment(a)
        tensor = tensor.plus_identity(balancing) - boundaries.velocity_gradient(a) * stiffness
        a.write(
            density=_density(a),
            distortion=pack_distortion(A, d),
            tensor=if_liquid(a, a, tensor.plus_identity(bulk_stress)),
            stiffness=if_liquid(a, a, stiffness),
            pressure=new_pressure(a),
            bulk_stress=if_liquid(a, a, bulk_stress),
            viscosity=viscosity,
        )
        if self.setting.swells:
            a.write(swell=_swell(a))

    @particle_term("update")
    def count_stored_energy(self, a: Particle) -> None:
        """What the fluid loses is the work of its forces, which `forces` counts, less this."""

        def stored(dilation: Any, A: Matrix) -> Any:
            bulk = bulk_energy(dilation, a.part.bulk_speed)
            return bulk + a.part.shear_speed**2 * a.material.energy(A)

        before = stored(elastic_dilation(self.setting, a, a.density), unpack_distortion(a.distortion))
        gain = stored(_dilation(a), _distortion(a)) - before
        motion.DISSIPATION.add(-a.mass * gain)

    @particle_term("update")
    def count_plastic_strain(self, a: Particle) -> None:
        if a.material.yield_point() is not None:
            strain = a.plastic_strain + plastic_shear(a) / np.sqrt(3)
            a.write(plastic_strain=np.where(a.firmness > 0, strain, 0.0) if a.material.melting else strain)
