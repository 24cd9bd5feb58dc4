"""Without it, the density drifts from that of the arrangement, Σ V w, and a splashing fluid swells."""

from typing import Any

import numpy as np

from parsph.core.particles import Field
from parsph.physics import kernels, motion
from parsph.physics.capillarity import ambient
from parsph.physics.firm.firmness import if_liquid
from parsph.physics.fluid import forces, stress
from parsph.physics.fluid.stabilization import shifting
from parsph.physics.module import Module, With, pair_term, particle_term
from parsph.physics.setting import Kind
from parsph.physics.terms import Neighbour, Pair, Particle, Sum, ramp

_FOAM = 3.0  # how much faster than the stirring particles collapse that are too sparse to bear pressure
_SPRAY = 0.05  # the rate at which spray loses its pressure, times c₀/δr


class Anchoring(Module):
    acts_on = (Kind.FLOWING,)

    packing = Sum()

    def fields(self) -> list[Field]:
        return [Field("drift_correction", saved=True)]  # a rate of dilation

    def constants(self) -> dict[str, Any]:
        d, spacing, support = self.setting.dimension, self.setting.spacing, self.setting.support
        closeness = kernels.closeness(kernels.lattice_distances(d, spacing, support), 1 / support)
        return {"packing_scale": 1 / (spacing**d * (1 + kernels.value_shape(closeness).sum()))}

    @particle_term("update")
    def dilate(self, a: Particle) -> None:
        stress.DILATION_RATE.add(a.drift_correction)

    @pair_term("force", With.NEAR, single=True)
    def count(self, a: Particle, b: Neighbour, pair: Pair) -> None:
        self.packing.add(pair.shape * (pair.u * (5 - 4 * pair.u)))

    @particle_term("force")
    def find_rate(self, a: Particle) -> None:
        constants, sheltered = a.constants, forces.shelter(a)
        packing, compression = self.packing.total * constants.packing_scale, a.density / a.part.density - 1
        inside = a.stirring * (compression + 1 - packing)
        if self.setting.rigid_bodies:
            # Air in the crack between two bodies passes for a lack of density. The suction that followed
            # would stir the particle there, and so feed itself.
            inside = np.where((inside > 0) & (compression < 0), inside * forces.smoothness(a), inside)
        if self.setting.swells:
            compression = (1 + compression) * (1 + a.swell) - 1
        compression = compression - ambient.compression_by(a, ambient.laplace_pressure(a))
        sound = if_liquid(a, a, motion.sound_speed(a) / constants.spacing)
        # Near a surface the sum falls short by about its gradient. What is missing beyond that is foam,
        # left by a splash, and foam bears no pressure.
        foam = np.maximum(0.98 - packing - 0.7 * constants.spacing * np.sqrt(forces.emptier(a).norm2()), 0.0)
        squeezing = np.sqrt(np.maximum(compression, 0.0)) * sound
        collapse = np.minimum(
            _FOAM * foam * (a.stirring + squeezing),
            0.5 * np.maximum(compression, 0.0) / constants.longest_step,
        )
        # Nor does spray, which would otherwise keep the pressure that it had when it flew off.
        spray = (1 - ramp(packing, 0.4, 0.55)) * _SPRAY * sound
        # A shifted particle takes on the density of its new place.
        carried = shifting.shift(a).dot(forces.pressure_gradient(a)) / (a.part.density * a.part.bulk_speed**2)
        a.write(
            drift_correction=sheltered * inside + (1 - sheltered) * (collapse + spray * compression) - carried
        )
