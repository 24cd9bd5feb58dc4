"""Rigid bodies in fluids and on solids, and walls whose position is given."""

import numpy as np
import pytest
from small_runs import advance, run, start, vector

import parsph as sph
from parsph.run.probes import Probes

G = 9.81
WATER = sph.Newtonian(density=1000, viscosity=1e-3, bulk_speed=30)
slow = pytest.mark.slow


def measured(solver):
    return Probes(solver.case._frozen(), solver).measure()


def pool(body, density, pressure="hydrostatic", depth=0.4, **keys):
    simulation = sph.Simulation(2, 0.02, gravity=(0, -G))
    simulation.add_body("water", WATER, sph.Box((0, 0), (0.6, depth)), pressure=pressure)
    simulation.add_body("body", sph.Rigid(density=density), body, **keys)
    simulation.add_wall("tank", around=sph.Box((0, 0), (0.6, 0.4)))
    simulation.add_probe("body", "body", on="body")
    simulation.add_probe("load", "force", on="body")
    return simulation


@pytest.mark.parametrize(("bottom", "top"), [(0.14, 0.26), (0.133, 0.267), (0.147, 0.253), (0.147, 0.267)])
@pytest.mark.parametrize("added", [0, 10_000])
def test_buoyancy_is_that_of_the_shape_whatever_the_lattice_and_the_pressure(bottom, top, added):
    simulation = pool(sph.Box((0.2, bottom), (0.4, top)), 500, f"{added} + 1000 * {G} * (0.4 - y)", free=[])
    assert measured(start(simulation))["load.fy"] == pytest.approx(1000 * G * 0.2 * (top - bottom), rel=0.07)


def test_no_body_shortens_the_step():
    plain = sph.Simulation(2, 0.02, gravity=(0, -G))
    plain.add_body("water", WATER, sph.Box((0, 0), (0.6, 0.4)))
    steps = {start(pool(sph.Sphere((0.3, 0.2), 0.08), density)).time_step for density in (1, 20_000)}
    assert steps == {start(plain).time_step}


@pytest.mark.parametrize("density", [1, 8000])
def test_a_disc_accelerates_with_its_added_mass(density):
    simulation, tank = sph.Simulation(2, 0.1 / 16, gravity=(0, -G)), sph.Sphere((0, 0), 0.15)
    simulation.add_body("water", WATER, tank, pressure="hydrostatic")
    simulation.add_body("body", sph.Rigid(density=density), sph.Sphere((0, 0), 0.05))
    simulation.add_wall("tank", around=tank, slip=True)
    simulation.add_probe("body", "body", on="body")
    solver = run(simulation, 0.06)
    exact = G * (1000 - density) / (density + 1250)  # potential flow between two circles
    assert measured(solver)["body.vy"] == pytest.approx(exact * solver.time, rel=0.11)


@slow
def test_a_light_raft_that_is_dropped_askew_settles_at_its_draught():
    solver = run(pool(sph.Box((0.2, 0.22), (0.4, 0.3), rotate={"angle": 10}), 80, depth=0.2), 1.0)
    row, draught = measured(solver), 0.08 * 0.08
    assert row["body.y"] == pytest.approx(0.2 + draught / 3 - draught + 0.04, abs=0.004)
    assert row["body.angle_z"] == pytest.approx(-np.radians(10), abs=0.04)
    assert solver.clock.level == 0 and solver.totals()["escaped"] == 0


@slow
@pytest.mark.parametrize("density", [10, 5000])
def test_a_body_that_strikes_an_elastic_one_keeps_the_momentum_and_gains_no_energy(density):
    simulation = sph.Simulation(2, 0.02)
    rubber = sph.Elastic(density=1000, young_modulus=1e6, poisson_ratio=0.3, friction=0.4)
    simulation.add_body("pad", rubber, sph.Box((0, 0), (0.2, 0.2)))
    ball = sph.Sphere((-0.07, 0.13), 0.06)
    simulation.add_body("body", sph.Rigid(density=density, friction=0.4), ball, velocity=(1, 0))
    solver = start(simulation)
    before = solver.totals()
    after = advance(solver, int(0.06 / solver.time_step)).totals()
    assert solver.field("velocity")[solver.field("body") == 1, 0].mean() < 0.7
    assert after["total_energy"] < 1.02 * before["total_energy"]
    if density > 1000:  # one that is lighter than the particles that it touches borrows their inertia
        assert vector(after, "momentum") == pytest.approx(vector(before, "momentum"), abs=1e-9)


def shaken(**motion):
    simulation, tank = sph.Simulation(2, 0.02), sph.Box((0, 0), (0.3, 0.2))
    simulation.add_body("water", WATER, tank, pressure="3000 - 5000 * x")
    simulation.add_wall("tank", around=tank, slip=True, **motion)
    simulation.add_probe("floor", "line", start=(0, 0), end=(0.3, 0), count=4, rides="tank")
    return simulation


def test_water_in_an_accelerating_tank_rests_in_it_as_under_gravity():
    solver = run(shaken(displacement=("2.5 * t**2", 0)), 0.1)
    row, water = measured(solver), solver.field("body") == 0
    assert [row[f"floor.{k}.pressure"] for k in range(4)] == pytest.approx([3000, 2500, 2000, 1500], abs=15)
    assert np.abs(solver.field("velocity")[water] - [5 * solver.time, 0, 0]).max() < 1e-3


def test_a_wall_is_where_its_table_and_formula_have_it_from_the_start(tmp_path):
    times = np.linspace(0, 0.2, 41)
    table = np.column_stack([times, 2 * np.cos(20 * times)])
    np.savetxt(tmp_path / "roll.csv", table, delimiter=",", header="time,roll", comments="")
    simulation = sph.Simulation(2, 0.02, time_step=1e-3)
    simulation.add_body("far", sph.Rigid(density=1), sph.Box((2, 2), (2.1, 2.1)))
    angle = {"file": tmp_path / "roll.csv", "column": "roll", "scale": 0.1}
    simulation.add_wall(
        "bar", sph.Box((0, 0), (0.4, 0.1)), displacement=("0.1 + t", 0), angle=angle, center=(0, 0)
    )
    solver = start(simulation)
    for steps in (0, 57):
        t, wall = advance(solver, steps).time, solver.field("body") == 1
        arms = solver.field("position")[wall, :2] @ [1, 1j] - (0.1 + t)
        assert (arms * np.exp(-0.2j * np.cos(20 * t))).mean() == pytest.approx(0.2 + 0.05j, abs=0.003)
    assert solver.field("velocity")[wall, :2] @ [1, 1j] == pytest.approx(
        1 - 4j * np.sin(20 * t) * arms, abs=1e-3
    )


@slow
def test_a_solid_that_is_joined_to_a_wall_follows_its_path():
    simulation = sph.Simulation(2, 0.02)
    steel = sph.Elastic(density=1000, young_modulus=1e7, poisson_ratio=0.3)
    simulation.add_body("tooth", steel, sph.Box((0, 0), (0.08, 0.08)), joined_to="base")
    path = {"displacement": ("2 * t**2", 0), "angle": "20 * t**2", "center": (0, 0)}
    simulation.add_wall("base", sph.Box((-0.1, -0.1), (0.2, 0)), **path)
    simulation.add_probe("tooth", "body", on="tooth")
    solver = run(simulation, 0.1)
    row, t = measured(solver), solver.time
    assert complex(row["tooth.x"], row["tooth.y"]) == pytest.approx(
        2 * t * t + (0.04 + 0.04j) * np.exp(20j * t * t), abs=1e-4
    )


@pytest.mark.parametrize("height", [0.1, 0.21])
def test_a_light_body_that_starts_in_motion_gives_the_water_no_more_than_its_energy(height):
    simulation = sph.Simulation(2, 0.025, gravity=(0, -G))
    simulation.add_body("cork", sph.Rigid(density=100), sph.Sphere((0.3, height), 0.06), velocity=(1, -0.5))
    simulation.add_body("water", WATER, sph.Box((0, 0), (1, 0.2)), pressure="hydrostatic")
    simulation.add_wall("tank", around=sph.Box((0, 0), (1, 0.5)))
    solver = start(simulation)
    first = solver.totals()
    while solver.time < 0.05:
        solver.advance()
    assert solver.totals()["total_energy"] < first["total_energy"]
    assert solver.time_step == solver.model.planned_step
