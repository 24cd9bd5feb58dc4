"""The plan of a run: its speeds, its time step, and what it will cost."""

import math
from dataclasses import dataclass, replace
from typing import Any

from parsph.jit.lanes import vector_width
from parsph.parallel import World
from parsph.physics.firm import fit as firm_fit
from parsph.physics.fluid import kinematics
from parsph.physics.fluid import stress as fluid
from parsph.physics.programs import Program, program_for
from parsph.physics.setting import Kind, Setting
from parsph.physics.solid import bonded
from parsph.setup import capillary_planning as capillary
from parsph.setup import sub_stepping
from parsph.setup.description import Description
from parsph.setup.modelling import setting_for
from parsph.setup.open_estimates import counts_when_full
from parsph.setup.open_scales import with_openings
from parsph.setup.original_limits import refuse_what_the_scheme_lacks
from parsph.setup.rigid_bodies import rigid_speeds
from parsph.setup.scales import measure_scales
from parsph.setup.seeding import Seeds
from parsph.setup.speeds import speeds_of
from parsph.setup.thermal_planning import as_at_start, step_of_heat_alone, thermal_step

_STRAIN_ALLOWANCE = 0.96  # a solid's first few percent of strain need no shorter step
# Rough costs on one core, by dimension: seconds a particle and step, and bytes a particle beside its row.
_SECONDS = {Kind.FLOWING: {2: 2.7e-7, 3: 1.3e-6}, Kind.BONDED: {2: 1.3e-7, 3: 6e-7}}
_HEAT_ALONE = 0.25  # of that time
_FIRM = 4  # times a fluid's, for matter that can be firm
_DOUBLES = 1.5  # times as long, where a fluid's pairs are in double precision
_NARROW_VECTORS = 1.5  # times as long, without AVX-512
_LIST_BYTES = {2: 170, 3: 330}


@dataclass(frozen=True)
class Plan:
    time_step: float
    speeds: list[dict[str, float]]  # by body: bulk_speed, shear_speed, penalty_speed, and its stable step
    lines: list[str]
    warnings: list[str]
    bytes_per_particle: float
    snapshot_bytes_per_particle: float
    seconds_per_particle_step: float


def plan(case: Description, seeds: Seeds, world: World) -> Plan:
    """Collective, and the same on any number of ranks."""
    refuse_what_the_scheme_lacks(case)
    capillary.refuse_idle_tension(case)
    setting = setting_for(case)
    if not case.mechanics:
        return _plan_heat_alone(case, setting, seeds)
    with world.together():
        scales = with_openings(case, measure_scales(case, seeds, world))
    scales = capillary.with_laplace_pressure(case, scales)
    rigid = rigid_speeds(case, seeds.counts, max(scales.imposed_speed, scales.fall_speed))
    speeds = [
        rigid if body.rigid else speeds_of(case, as_at_start(case, body), scales) for body in case.bodies
    ]
    for index, chosen in enumerate(speeds):
        if chosen is rigid:
            continue
        # A solid that is all corners rings faster than a large one.
        fragment = setting.parts[index].kind == Kind.BONDED and 0 < seeds.counts[index] < 4**case.dimension
        chosen["stable_step"] = _stable_step(case, setting, index, chosen) * (0.5 if fragment else 1)
    # Rigid bodies take the step of any other matter.
    rigid["stable_step"] = max(
        each["stable_step"] for each in [s for s in speeds if s is not rigid] or speeds
    )
    limit = min(
        sub_stepping.limit_for_all(setting, speeds),
        thermal_step(case, setting),
        capillary.capillary_step(case),
    )
    time_step = case.time_step or _round_step(limit * (_STRAIN_ALLOWANCE if setting.bonded else 1))

    costs, sub_steps = _seconds_by_kind(case, setting, seeds.counts), 0
    if longer := sub_stepping.longer_step(case, setting, speeds, limit, costs):
        time_step, sub_steps = _round_step(longer), math.ceil(longer / time_step)
        setting = replace(setting, sub_stepped=True)

    lines, warnings = [], capillary.wetting_warnings(case)
    for chosen, body in zip(speeds, case.bodies, strict=True):
        if body.rigid:
            lines.append(f"{body.name}: rigid")
            continue
        given = dict(
            zip(
                ("bulk", "shear", "penalty"),
                (*body.material._given_speeds(), body.material.penalty_speed),
                strict=True,
            )
        )
        parts = [
            f"{name} speed {chosen[name + '_speed']:.4g}" + (" (chosen)" if value is None else "")
            for name, value in given.items()
            if name != "penalty" or not (body.material.flows and case.scheme == "stabilized")
        ]
        lines.append(f"{body.name}: {body.material.model}, " + ", ".join(parts))
        if body.material.flows and case.scheme == "stabilized" and body.material.penalty_speed:
            warnings.append(
                f"{body.name}: the stabilized scheme has no penalty in a fluid; penalty_speed is unused"
            )
    if case.time_step is None:
        lines.append(f"time step {time_step:.4g} (chosen for stability)")
        lines += [f"solids take {sub_steps} or more sub-steps to a step"] * bool(sub_steps)
    else:
        lines.append(f"time step {time_step:.4g} (stable up to about {limit:.2g})")
        if time_step > (2 if case.scheme == "original" else 1.25) * limit:
            warnings.append(_too_long(time_step, limit))
    return Plan(
        time_step, speeds, lines, warnings, *_costs(case, program_for(setting), seeds.counts, sub_steps)
    )


def _too_long(time_step: float, limit: float) -> str:
    return (
        f"time_step = {time_step:g} is likely to be unstable: the limit is about {limit:.2g}. "
        "Leave it out to have one chosen"
    )


def _plan_heat_alone(case: Description, setting: Setting, seeds: Seeds) -> Plan:
    """Nothing moves, so the speeds only tell the stress that a body may start with."""
    limit = thermal_step(case, setting)
    speeds = [
        {"bulk_speed": bulk or 1.0, "shear_speed": shear or 1.0, "penalty_speed": 0.0, "stable_step": limit}
        for bulk, shear in (body.material._given_speeds() for body in case.bodies)
    ]
    time_step = case.time_step or _round_step(step_of_heat_alone(case, limit))
    lines = ["heat alone: nothing moves", f"time step {time_step:.4g} (stable up to about {limit:.2g})"]
    memory, disk, seconds = _costs(case, program_for(setting), seeds.counts)
    warnings = [_too_long(time_step, limit)] if time_step > 1.25 * limit else []
    return Plan(time_step, speeds, lines, warnings, memory, disk, seconds * _HEAT_ALONE)


def _stable_step(case: Description, setting: Setting, body: int, speeds: dict[str, float]) -> float:
    material = case.bodies[body].material
    relaxation_time = material.constant_relaxation_time(material.density * speeds["shear_speed"] ** 2)
    names = ("bulk_speed", "shear_speed", "penalty_speed")
    bulk, shear, penalty = (speeds[name] ** 2 / case.inertia_factor for name in names)
    length = case.spacing * case.smoothing_ratio / 1.5
    longitudinal = bulk + shear * (2 if material.shear_energy == "neo-hookean" else 4 / 3)
    if case.scheme == "original":
        # RK4 is stable to 2.8 relaxation times, but the viscosity is only right well below one.
        return min(0.5 * length / math.sqrt(longitudinal + penalty), 1.2 * (relaxation_time or math.inf))
    if not material.flows:
        return case.spacing / math.sqrt(
            bulk / bonded.BULK_COURANT[case.dimension] ** 2
            + (longitudinal - bulk + penalty) / bonded.SHEAR_COURANT[case.dimension] ** 2
        )

    if case.can_be_firm(body):
        return firm_fit.COURANT[case.dimension] * min(length, case.spacing) / math.sqrt(bulk + 2 * shear)

    # Solids, firm matter and surface tension answer the fluid's sound a step late, and leave it less room.
    coupled = setting.firm or setting.capillary or not all(b.material.flows or b.rigid for b in case.bodies)
    for_sound = kinematics.SPRAY_COURANT if coupled else fluid.BULK_COURANT

    # Shear waves limit the step only as far as their stress outlives it.
    def is_stable(step: float) -> bool:
        half = step / (2 * relaxation_time) if relaxation_time else math.inf
        elastic = 1.0 if relaxation_time is None or half == 0 else math.tanh(half) / half
        squared = bulk / for_sound**2 + (longitudinal - bulk) * elastic / fluid.SHEAR_COURANT**2
        return step * step * squared <= length * length

    low, high = 0.0, for_sound * length / math.sqrt(bulk)
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if is_stable(middle) else (low, middle)
    return low


def _round_step(limit: float) -> float:
    """A whole fraction of a power of ten, so that steps land on round times."""
    span = 10.0 ** (math.floor(math.log10(limit)) + 2)
    return span / math.ceil(span / limit - 1e-9)


def _seconds_by_kind(case: Description, setting: Setting, counts: Any) -> dict[Kind, float]:
    """For a step of all the particles of each kind. It is the same on any processor."""
    d, seconds = case.dimension, dict.fromkeys(Kind, 0.0)
    for count, part in zip(counts_when_full(case, counts), setting.parts, strict=True):
        each = _SECONDS.get(Kind.FLOWING if case.scheme == "original" else part.kind, {d: 2e-8})[d]
        doubled = part.kind != Kind.BONDED and not setting.single
        seconds[part.kind] += count * each * (_FIRM if part.can_be_firm else 1) * (_DOUBLES if doubled else 1)
    return seconds


def _costs(
    case: Description, program: Program, counts: Any, sub_steps: int = 0
) -> tuple[float, float, float]:
    by_kind = _seconds_by_kind(case, program.setting, counts)
    seconds = sum(by_kind.values()) + sub_steps * by_kind[Kind.BONDED]
    d, total = case.dimension, max(sum(counts_when_full(case, counts)), 1)
    neighbours = (case.smoothing_ratio / 1.5) ** d
    saved = sum(field.width for field in program.layout.fields if field.saved)
    derived = 16 + (6 if d == 2 else 0)  # stress and other outputs, cells, and the padding of 2D to 3D
    return (
        8 * program.layout.width + _LIST_BYTES[d] * neighbours,
        8.0 * (saved + derived),
        seconds * neighbours / total * (1 if vector_width() == 8 else _NARROW_VECTORS),
    )
