"""A wall's convex edges push only on what touches them, wherever they lie on the lattice."""

import numpy as np
import pytest
from small_runs import SPACING, advance, lattice, start

import parsph as sph

RUBBER = sph.Elastic(density=1000, young_modulus=1e7, poisson_ratio=0.3)
WATER = sph.Newtonian(density=1000, viscosity=1e-3)
OFFSETS = [(0, 0), (0.02, 0.04), (-0.03, -0.02), (-0.04, -0.03), (0.04, -0.01)]  # the spacing is 0.1


def worst_energy_drift(solver, end_time):
    energies = []
    while solver.time < end_time:
        totals = advance(solver, 10).totals()
        energies.append(totals["total_energy"] + totals["dissipated_energy"] - totals["outside_work"])
    return np.abs(np.array(energies) / energies[0] - 1).max()


@pytest.mark.parametrize("slip", [True, False])
@pytest.mark.parametrize("edge", OFFSETS, ids=str)
def test_a_block_that_tips_off_a_ledge_keeps_its_energy(edge, slip):
    simulation = sph.Simulation(2, SPACING, gravity=(0, -9.81))
    simulation.add_body("block", RUBBER, particles=lattice((8, 5), (-0.6, edge[1])), velocity=(3, 0))
    simulation.add_wall("ledge", sph.Box((-2, -1), edge), slip=slip)
    solver = start(simulation)
    assert worst_energy_drift(solver, 0.8) < 0.01
    assert solver.field("position")[solver.field("body") == 0, 1].max() < 0


def roof(degrees, tip):
    half = 1.5 * np.tan(np.radians(degrees / 2))
    return sph.Polygon([tip, (tip[0] - half, -1.5), (tip[0] + half, -1.5)])


OBSTACLES = {
    "60-degrees": lambda at: roof(60, at),
    "170-degrees": lambda at: roof(170, at),
    "plate": lambda at: sph.Box((at[0], -1), (at[0] + 2 * SPACING, at[1])),
    "disc": lambda at: sph.Sphere((at[0], at[1] - 1), 1),
    "vertex": lambda at: sph.Box((-1, -1, -1), (*at, at[0] / 2)),
}


@pytest.mark.parametrize("name", OBSTACLES)
def test_a_block_bounces_off_a_sharp_or_curved_wall_with_its_energy(name):
    counts = (6, 4, 6) if name == "vertex" else (8, 5)
    d = len(counts)
    for offset in OFFSETS:
        simulation = sph.Simulation(d, SPACING)
        points = lattice(counts, (-0.31, 0.2, -0.32)[:d])
        simulation.add_body("block", RUBBER, particles=points, velocity=(0, -3, 0)[:d])
        simulation.add_wall("obstacle", OBSTACLES[name](offset), slip=True)
        solver = start(simulation)
        assert worst_energy_drift(solver, 0.2) < 0.015, offset
        assert solver.totals()["momentum_y"] > 0, offset


@pytest.mark.parametrize("offset", OFFSETS[:3], ids=str)
def test_water_that_pours_over_a_step_is_neither_flung_off_nor_let_in(offset):
    height, simulation = 2.0, sph.Simulation(2, SPACING, gravity=(0, -9.81))
    step = sph.Box((2 + offset[0], 0), (2.6, 0.4 + offset[1]))
    simulation.add_body("water", WATER, sph.Box((0, 0), (1, height)))
    simulation.add_wall("tank", around=sph.Box((0, 0), (4, 4)))
    simulation.add_wall("step", step)
    solver, fastest, nearest = start(simulation), 0.0, np.inf
    while solver.time < 2:
        solver.advance()
        water = np.flatnonzero(solver.field("body") == 0)
        distance = step.signed_distance(solver.field("position", water)[:, :2])
        speed = np.linalg.norm(solver.field("velocity", water), axis=1)
        # Where the jet lands, far behind the step, it squirts along the floor faster than any front.
        fastest = max(fastest, speed.max(initial=0.0, where=distance < 5 * SPACING))
        nearest = min(nearest, distance.min())
    assert fastest < 2 * np.sqrt(9.81 * height)  # Ritter's front, the fastest that a dam break makes
    assert 0.2 * SPACING < nearest < 0.6 * SPACING


SUBMERGED = {
    "disc": lambda at: sph.Sphere((1 + at[0], 0.8 + at[1]), 0.25),
    "one-layer-baffle": lambda at: sph.Box((1 + at[0], 0), (1 + at[0] + SPACING, 1 + at[1])),
    "two-layer-baffle": lambda at: sph.Box((1 + at[0], 0), (1 + at[0] + 2 * SPACING, 1 + at[1])),
    "ridge": lambda at: sph.Polygon([(1 + at[0], 1.2 + at[1]), (0.3, 0), (1.7, 0)]),
}


@pytest.mark.parametrize("name", SUBMERGED)
def test_still_water_stays_still_around_an_obstacle(name):
    for offset in OFFSETS[:3]:
        simulation, water = sph.Simulation(2, SPACING, gravity=(0, -9.81)), sph.Box((0, 0), (2, 2))
        simulation.add_body("water", WATER, water, pressure="9810 * (2 - y)")
        simulation.add_wall("tank", around=sph.Box((0, 0), (2, 3)))
        simulation.add_wall("obstacle", SUBMERGED[name](offset))
        solver = start(simulation)
        fastest = max(np.abs(advance(solver, 1).field("velocity")).max() for _ in range(200))
        assert fastest < 0.01 * np.sqrt(9.81 * 2), offset


@pytest.mark.parametrize("name", ["plate", "disc", "60-degrees"])
def test_a_solid_that_starts_against_a_wall_is_not_shot_off(name):
    for offset in OFFSETS:
        simulation = sph.Simulation(2, SPACING)
        simulation.add_body("cap", RUBBER, sph.Box((-0.6, -0.3), (0.6, 0.5)))
        simulation.add_wall("obstacle", OBSTACLES[name](offset))
        assert np.abs(advance(start(simulation), 20).field("velocity")).max() < 1e-6, offset


def impulses_below_an_edge(deep):
    """Of a surge that shoots up a block's face: at 5/8 and 7/8 of its height."""
    simulation = sph.Simulation(2, 0.55 / deep, gravity=(0, -9.81))
    simulation.add_body("water", WATER, sph.Box((2, 0), (3.2, 0.55)), pressure="hydrostatic")
    simulation.add_wall("tank", around=sph.Box((0, 0), (3.2, 1.5)))
    simulation.add_wall("block", sph.Box((0.66, 0), (0.82, 0.16)))
    solver, impulses = start(simulation), np.zeros(2)
    while solver.time < 1:
        before = solver.time
        advance(solver, 5)
        water = solver.field("body") == 0
        places, pressures = solver.field("position")[water, :2], solver.field("pressure")[water]
        weights = np.exp(-((places[:, None] - [(0.83, 0.1), (0.83, 0.14)]) ** 2).sum(axis=2) / 0.015**2)
        impulses += pressures @ weights / (weights.sum(axis=0) + 1e-3) * (solver.time - before)
    return impulses


@pytest.mark.parametrize("deep", [23, 24, 25])
def test_a_surge_presses_on_a_face_up_to_its_edge(deep):
    lower, upper = impulses_below_an_edge(deep)
    # Towards an edge that a jet leaves, the pressure falls only as the root of the distance.
    assert 0.75 * np.sqrt(1 / 3) < upper / lower < 1


@pytest.mark.parametrize(("degrees", "deep"), [(12, 12), (30, 16), (68, 12)])
def test_still_water_comes_to_rest_on_a_beach(degrees, deep):
    beach = sph.Polygon([(0, 0), (0.15, 0), (0.15 + 0.7 / np.tan(np.radians(degrees)), 0.7), (0, 0.7)])
    simulation = sph.Simulation(2, 0.5 / deep, gravity=(0, -9.81))
    pool = sph.Intersection(beach, sph.Box((0, 0), (9, 0.5)))
    simulation.add_body("water", WATER, pool, pressure="hydrostatic")
    simulation.add_wall("beach", around=beach)
    solver, speeds = start(simulation), []
    while solver.time < 20:
        speeds.append(np.linalg.norm(advance(solver, 50).field("velocity"), axis=1).max())
    assert max(speeds) < 0.01 * np.sqrt(9.81 * 0.5)
    assert speeds[-1] < 0.5 * max(speeds)
