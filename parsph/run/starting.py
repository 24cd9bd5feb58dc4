"""Making a solver: from a case's start, or from a snapshot."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from parsph.io.snapshot_format import dataset_paths, opened
from parsph.io.snapshots import share_of_snapshot
from parsph.parallel import World
from parsph.setup.description import Description
from parsph.setup.first_state import fill_particles
from parsph.setup.hydrostatics import give_hydrostatic_pressure
from parsph.setup.modelling import model_for
from parsph.setup.planning import plan
from parsph.setup.rigid_bodies import rigid_memory, starts_with_a_jolt
from parsph.setup.seeding import seed
from parsph.setup.wall_steps import to_be_smoothed
from parsph.solver.stepping import Notify, Solver


def start_solver(case: Description, world: World, notify: Notify = lambda text: None) -> Solver:
    seeds = seed(case, world)
    give_hydrostatic_pressure(case, seeds, world)
    chosen = plan(case, seeds, world)
    for line in (*chosen.lines, *(f"warning: {text}" for text in (*seeds.warnings, *chosen.warnings))):
        notify(line)
    solver = Solver(model_for(case, chosen.speeds, chosen.time_step), world, len(seeds.id), notify)
    smoothed = to_be_smoothed(case, seeds, world)
    with world.together():
        fill_particles(solver.particles, solver.parts, case, seeds, smoothed)
    solver.memory |= rigid_memory(case, seeds, world)
    if case.time_step is None and starts_with_a_jolt(case, seeds.counts):
        solver.clock.start_gently()
    del seeds
    solver.start()
    return solver


def resume_solver(
    case: Description, world: World, path: Path, attributes: Mapping[str, Any], notify: Notify
) -> Solver:
    state = attributes["state"]["solver"]
    with world.together(), opened(path) as file:
        stored = set(dataset_paths(file, restart=True))
    with share_of_snapshot(world, path) as (count, read):
        solver = Solver(model_for(case, state["speeds"], state["planned_step"]), world, count, notify)
        solver.resume(state, stored, read)
    return solver
