"""The validation cases by name, each with its coarse form."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from parsph.validation import (
    channels,
    conduction,
    contacts,
    convection,
    coupled,
    currents,
    drops,
    floating,
    free_surface,
    kleefsman,
    laser,
    melting,
    open_flows,
    parts,
    printing,
    relaxing,
    solids,
    viscous,
    wave_making,
    waves,
)
from parsph.validation.bench import Bench
from parsph.validation.outcome import Outcome


@dataclass(frozen=True)
class Case:
    function: Callable[..., Outcome]  # takes a bench and a resolution
    resolution: int  # particles across, in the full form
    coarse_resolution: int
    coarse_slack: float  # how many times wider the coarse form's limits are
    options: Mapping[str, Any] = field(default_factory=dict)
    original_resolution: int | None = None  # of the paper's cases, for the run with its scheme and settings

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "").partition("\n")[0].format(**self.options)

    def run(self, bench: Bench, resolution: int, coarse: bool = False) -> Outcome:
        outcome = self.function(bench, resolution, **self.options)
        checks = [
            replace(check, limit=check.limit * self.coarse_slack)
            if coarse and check.needs_resolution and check.limit is not None
            else check
            for check in outcome.checks
        ]
        return replace(outcome, checks=checks)


CASES = {
    "shear-wave": Case(viscous.shear_wave, 64, 32, 2),
    "poiseuille": Case(channels.poiseuille, 32, 16, 3),
    "couette": Case(channels.couette, 32, 16, 3),
    "taylor-green": Case(viscous.taylor_green, 64, 48, 1.5),
    "taylor-couette": Case(viscous.taylor_couette, 30, 10, 4, original_resolution=30),
    "cavity-100": Case(viscous.cavity, 100, 32, 3, {"reynolds": 100}, original_resolution=50),
    "cavity-400": Case(viscous.cavity, 140, 32, 5, {"reynolds": 400}, original_resolution=50),
    "cavity-1000": Case(viscous.cavity, 140, 44, 5, {"reynolds": 1000}),
    "tank-2d": Case(free_surface.tank, 32, 12, 2, {"dimension": 2}),
    "tank-3d": Case(free_surface.tank, 16, 8, 2, {"dimension": 3}),
    "buoyancy": Case(free_surface.buoyancy, 20, 10, 2),
    "dam-break": Case(free_surface.dam_break, 40, 16, 1.5),
    "dam-break-3d": Case(free_surface.dam_break_3d, 16, 6, 1.5),
    "kleefsman": Case(kleefsman.kleefsman, 25, 8, 4),
    "vortex-2d": Case(currents.vortex, 48, 28, 7, {"dimension": 2}),
    "vortex-3d": Case(currents.vortex, 48, 20, 5, {"dimension": 3, "speeds": (0.3,)}),
    "added-pressure": Case(currents.added_pressure, 64, 32, 2),
    "lock-exchange": Case(currents.lock_exchange, 24, 12, 2),
    "standing-wave": Case(waves.standing_wave, 48, 24, 4),
    "sloshing": Case(waves.sloshing, 20, 14, 2),
    "still-slope": Case(waves.still_slope, 24, 16, 1),
    "still-box": Case(waves.still_box, 12, 6, 2),
    "light-disc": Case(waves.light_disc, 32, 20, 2.5),
    "cylinder-array": Case(currents.cylinder_array, 30, 20, 2),
    "sagging-melt": Case(currents.sagging_melt, 12, 8, 2),
    "collapse": Case(waves.collapse, 32, 16, 2),
    "channel": Case(open_flows.developing_channel, 20, 12, 4, {"length": 6, "pressure": 0}),
    "channel-long": Case(open_flows.developing_channel, 20, 10, 6, {"length": 20, "pressure": 20}),
    "cylinder-20": Case(open_flows.cylinder, 20, 6, 3, {"reynolds": 20}),
    "cylinder-100": Case(open_flows.cylinder, 20, 10, 3, {"reynolds": 100}),
    "jet-90": Case(open_flows.jet, 12, 8, 1.5, {"degrees": 90}),
    "jet-45": Case(open_flows.jet, 12, 8, 1.5, {"degrees": 45}),
    "flag": Case(open_flows.flag, 4, 2, 4),
    "strand": Case(printing.strand, 8, 4, 2, {"ratio": 1.0}),
    "piston-waves": Case(wave_making.made_waves, 14, 6, 2, {"kind": "piston"}),
    "rolling-tank": Case(wave_making.rolling_tank, 14, 6, 2),
    "floating-box": Case(floating.floating_box, 14, 7, 2),
    "hinged-bar": Case(floating.hinged_bar, 4, 2, 1),
    "tumbling": Case(floating.tumbling, 4, 2, 1),
    "heaving-sphere": Case(floating.heaving_sphere, 24, 8, 3),
    "resting-drop-2d": Case(drops.at_rest, 24, 12, 1, {"dimension": 2}),
    "resting-drop-3d": Case(drops.at_rest, 16, 10, 1, {"dimension": 3}),
    "oscillating-drop-2d": Case(drops.oscillating, 32, 16, 1, {"dimension": 2}),
    "oscillating-drop-3d": Case(drops.oscillating, 22, 12, 3, {"dimension": 3}),
    "sessile-drop": Case(drops.sessile, 32, 20, 1),
    "thermocapillary-layer": Case(drops.thermocapillary, 20, 8, 2),
    "rising-bubble": Case(drops.rising_bubble, 48, 24, 1.5),
    "beryllium-plate": Case(solids.plate, 40, 16, 3, original_resolution=40),
    "twisting-column": Case(solids.column, 20, 8, 3, original_resolution=20),
    "maxwell": Case(channels.maxwell, 16, 8, 2),
    "power-law": Case(channels.power_law, 40, 16, 3),
    "bingham": Case(channels.bingham, 40, 20, 3),
    "bingham-below-yield": Case(channels.below_yield, 40, 20, 3),
    "slow-cantilever": Case(relaxing.slow_cantilever, 12, 4, 2),
    "maxwell-creep": Case(relaxing.maxwell_creep, 12, 8, 2.5),
    "granular-collapse": Case(relaxing.granular_collapse, 30, 12, 2),
    "gallium": Case(melting.gallium, 30, 12, 3),
    "refrozen-layer": Case(melting.refrozen_layer, 12, 12, 1.5),
    "layered-couette": Case(channels.layered_couette, 32, 16, 2),
    "stefan": Case(conduction.stefan, 50, 16, 3),
    "neumann": Case(conduction.neumann, 200, 100, 2),
    "thermal-contact": Case(conduction.thermal_contact, 50, 20, 2),
    "heated-couette": Case(convection.heated_couette, 32, 16, 2),
    "convection-1e4": Case(convection.heated_cavity, 40, 20, 2, {"rayleigh": 1e4}),
    "convection-1e5": Case(convection.heated_cavity, 64, 28, 3, {"rayleigh": 1e5}),
    "bimetal": Case(conduction.bimetal, 8, 4, 2),
    "moving-source": Case(laser.moving_source, 32, 16, 2),
    "laser-tracks": Case(laser.laser_tracks, 24, 12, 1),
    "taylor-bar": Case(solids.taylor_bar, 12, 8, 3),
    "rings": Case(solids.rings, 10, 5, 2),
    "turned-beam": Case(parts.turned_beam, 8, 4, 1),
    "round-bar": Case(parts.round_bar, 6, 4, 2),
    "holed-plate": Case(parts.holed_plate, 12, 5, 3),
    "tube": Case(parts.tube, 12, 8, 1.5),
    "joined-layers": Case(parts.joined_layers, 4, 3, 1.5),
    "hertz": Case(contacts.hertz, 24, 8, 3),
    "incline": Case(contacts.incline, 8, 4, 1),
    "stack": Case(contacts.stack, 8, 4, 1),
    "floating-block": Case(coupled.floating_block, 20, 4, 1),
    "wet-plate": Case(coupled.wet_plate, 4, 3, 3),
    "elastic-gate": Case(coupled.elastic_gate, 4, 2, 3),
}
