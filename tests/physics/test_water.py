"""Water under any pressure, in any frame, and the drag of walls whose boundary layers it does not resolve."""

import numpy as np
import pytest
from scipy.optimize import brentq
from small_runs import advance, first_body, read, run, start

import parsph as sph
from parsph.core.errors import InputError
from parsph.physics.fluid.wall_law import KARMAN, SMOOTH_OFFSET, stress_ratio

GRAVITY = 9.81
WATER, OIL = sph.Newtonian(density=1000, viscosity=1e-3), sph.Newtonian(density=700, viscosity=0.05)


def spalding(speed):
    z = KARMAN * speed
    return speed + np.exp(-KARMAN * SMOOTH_OFFSET) * (np.exp(z) - 1 - z - z**2 / 2 - z**3 / 6)


@pytest.mark.parametrize("reynolds", np.logspace(-3, 9, 13))
def test_a_smooth_wall_follows_spalding(reynolds):
    speed = brentq(lambda u: u * spalding(u) - reynolds, 1e-3, 100, xtol=1e-14)
    assert stress_ratio(reynolds, 0.0) == pytest.approx(spalding(speed) / speed, rel=1e-3)


@pytest.mark.parametrize("roughness", [1e-3, 0.1, 10])
def test_a_rough_wall_follows_nikuradse(roughness):
    speed = np.log(1 + 30 / roughness) / KARMAN
    assert stress_ratio(1e9, roughness) == pytest.approx(1e9 / speed**2, rel=5e-3)


@pytest.mark.parametrize("roughness", [0, 0.01])
def test_a_round_tank_brakes_a_whirl_as_the_law_of_the_wall_says(roughness):
    spacing, disc = 1 / 16, sph.Sphere((0, 0), 1)
    simulation = sph.Simulation(2, spacing)
    simulation.add_body("water", WATER, disc, velocity=("-y", "x"))
    simulation.add_wall("tank", around=disc, roughness=roughness)
    before, after = (run(simulation, time).totals()["angular_momentum_z"] for time in (1e-9, 1))
    reynolds = spacing / 2 / 1e-6
    assert 1 - after / before == pytest.approx(
        4 * stress_ratio(reynolds, 2 * roughness / spacing) / reynolds, rel=0.25
    )


def energy_kept_by_a_vortex(degrees=0, unit=1, gravity=GRAVITY, added=0):
    """Lengths are in `unit`s, and gravity points `degrees` off the box."""
    side, speed, angle = 1 / unit, 0.3 / unit, np.radians(degrees)
    simulation = sph.Simulation(
        2, side / 20, gravity=gravity / unit * np.array([np.sin(angle), -np.cos(angle)])
    )
    x, y, box = f"pi * x / {side}", f"pi * y / {side}", sph.Box((0, 0), (side, side))
    simulation.add_body(
        "water",
        sph.Newtonian(density=1000, viscosity=speed * side, bulk_speed=45 / unit),
        box,
        velocity=(f"{speed} * sin({x}) * cos({y})", f"-{speed} * cos({x}) * sin({y})"),
        pressure=added or "hydrostatic",
    )
    simulation.add_wall("tank", around=box, slip=True)
    before, after = (run(simulation, time).totals()["kinetic_energy"] for time in (1e-9, 1.5))
    return after / before / np.exp(-4 * np.pi**2 * 0.3e-3 * 1.5)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({}, {"degrees": 30}),
        ({}, {"unit": 1e-3}),
        ({"gravity": 0, "added": 9e3}, {"gravity": 0, "added": -9e3}),
    ],
    ids=["turned", "other-units", "pressed-or-pulled"],
)
def test_a_vortex_does_not_feel_the_pressure_that_it_is_under(one, other):
    kept = energy_kept_by_a_vortex(**one)
    assert 0.93 < kept <= 1  # with only 20 particles across
    assert energy_kept_by_a_vortex(**other) == pytest.approx(kept, abs=0.01)


def layers(with_block):
    simulation = sph.Simulation(2, 0.05, gravity=(0, -GRAVITY))
    if with_block:
        rubber = sph.Elastic(density=1000, young_modulus=1e6, poisson_ratio=0.3)
        simulation.add_body("block", rubber, sph.Box((0.3, 0.2), (0.7, 0.4)))
    lower = sph.Box((0, 0), (1, 0.6))
    pool = sph.Difference(lower, sph.Box((0.3, 0.2), (0.7, 0.4))) if with_block else lower
    simulation.add_body("water", WATER, pool, pressure="hydrostatic")
    simulation.add_body("oil", OIL, sph.Box((0, 0.6), (1, 1)), pressure="hydrostatic")
    simulation.add_wall("tank", around=sph.Box((0, 0), (1, 1.5)))
    return simulation


@pytest.mark.parametrize("with_block", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_layers_and_what_floats_in_them_start_in_balance(with_block):
    solver = start(layers(with_block))
    matter = read(solver, "body") < 2 + with_block
    y = read(solver, "position")[matter, 1]
    exact = GRAVITY * (700 * (1 - np.maximum(y, 0.6)) + 1000 * np.maximum(0.6 - y, 0))
    assert read(solver, "pressure")[matter] == pytest.approx(exact, rel=1e-6)
    velocity, body = read(advance(solver, 300), "velocity"), read(solver, "body")
    # The block rings a little, for the fluid presses on more than its outer layer.
    assert np.abs(velocity[body >= with_block]).max() < 0.01 * np.sqrt(GRAVITY)
    assert np.abs(velocity[body == 0].mean(axis=0)).max() < 0.002 * np.sqrt(GRAVITY)


def test_pools_side_by_side_each_have_their_own_level():
    simulation = sph.Simulation(2, 0.05, gravity=(0, -GRAVITY))
    simulation.add_body("low", WATER, sph.Box((0, 0), (0.5, 0.3)), pressure="hydrostatic")
    simulation.add_body("high", WATER, sph.Box((0.5, 0), (1, 0.8)), pressure="hydrostatic")
    simulation.add_wall("tank", around=sph.Box((0, 0), (1, 1.5)))
    solver = start(simulation)
    assert first_body(solver, "pressure") == pytest.approx(
        9810 * (0.3 - first_body(solver, "position")[:, 1])
    )


def test_a_hydrostatic_solid_in_no_fluid_is_refused():
    simulation = sph.Simulation(2, 0.05, gravity=(0, -GRAVITY))
    rubber = sph.Elastic(density=1000, young_modulus=1e6, poisson_ratio=0.3)
    simulation.add_body("block", rubber, sph.Box((0, 0), (0.5, 0.3)), pressure="hydrostatic")
    with pytest.raises(InputError, match="bodies.block.pressure.*lies in no fluid"):
        start(simulation)


@pytest.mark.parametrize(("thick", "viscosity"), [(2, 1e-5), (3, 0.1), (3, 5), (8, 1e-5), (8, 0.1)])
@pytest.mark.parametrize("d", [2, 3])
def test_sound_dies_down_in_a_sheet_or_a_drop_at_a_tenth_over_the_chosen_step(d, thick, viscosity):
    def drop(**settings):
        simulation = sph.Simulation(d, 1.0, **settings)
        points = np.indices((thick, 8, 8)[:d]).reshape(d, -1).T + 0.5
        noise = np.random.default_rng(0).uniform(-1e-4, 1e-4, points.shape)
        fluid = sph.Newtonian(density=1, viscosity=viscosity, bulk_speed=1)
        simulation.add_body("drop", fluid, particles=points, velocity=noise)
        return start(simulation)

    solver = drop(time_step=1.1 * drop().time_step)
    before = solver.totals()["kinetic_energy"]
    assert advance(solver, 300).totals()["kinetic_energy"] < before


@pytest.mark.parametrize("viscosity", [1e-2, 1e-3])
@pytest.mark.parametrize("across", [32, 40, 48])
def test_a_lattice_that_a_vortex_stretches_does_not_part_into_rows(across, viscosity):
    simulation = sph.Simulation(2, 1 / across, periodic={"x": (0, 1), "y": (0, 1)})
    simulation.add_body(
        "fluid",
        sph.Newtonian(density=1, viscosity=viscosity),
        sph.Box((0, 0), (1, 1)),
        velocity=("-cos(2*pi*x) * sin(2*pi*y)", "sin(2*pi*x) * cos(2*pi*y)"),
        pressure="-(cos(4*pi*x) + cos(4*pi*y)) / 4",
    )
    solver = start(simulation)
    while solver.time < 0.4:
        x, y = 2 * np.pi * read(advance(solver, 5), "position").T
        decay = np.exp(-8 * np.pi**2 * viscosity * solver.time)
        exact = decay * np.stack([-np.cos(x) * np.sin(y), np.sin(x) * np.cos(y)], axis=1)
        assert solver.field("shelter").min() == 1
        assert np.linalg.norm(read(solver, "velocity") - exact) < 0.03 * np.linalg.norm(exact)
