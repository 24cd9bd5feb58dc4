"""The neighbour lists against a search of all pairs."""

import numpy as np
import pytest
from all_pairs import separations
from small_runs import SPACING, SPEEDS, advance, jelly, lattice, start

import parsph as sph
from parsph.core.particles import Field, Layout, Particles
from parsph.jit.lanes.stage import Column
from parsph.neighbors import NeighborLists, Rules

slow = pytest.mark.slow
SUPPORT, STEP = 3 * SPACING, 0.01


def rows_listed(lists, name, block):
    if name == "bonds":
        return lists.bonds[block[Column.BONDS] :][: block[Column.BONDS + 1]]
    team = lists.team_lists[block[Column.TEAM] :][: block[Column.TEAM + 1]]
    marks = getattr(lists, name)[8 * block[Column.MARKS] :]
    rows = team[np.unpackbits(marks, count=len(team), bitorder="little") > 0]
    assert name != "near" or len(rows) == block[Column.NEAR_COUNT]
    return rows


def listed(lists, name, ids):
    """Whether row b is in the list of row a's block. Checks that each list rises in id, so has no repeat."""
    found, covered = np.zeros((len(ids), len(ids)), bool), 0
    for block in lists.table:
        rows = rows_listed(lists, name, block)
        assert (np.diff(ids[rows]) > 0).all()
        assert block[Column.FIRST] == covered
        covered += block[Column.COUNT]
        found[block[Column.FIRST] : covered, rows] = True
    assert covered == len(ids)
    return found


def distances(points, periods):
    return np.linalg.norm(separations(points, periods), axis=2)


def dust(points, velocity, **settings):
    """Particles that fly through each other: too soft to push, and too small to change the density."""
    d = points.shape[1]
    simulation = sph.Simulation(d, SPACING, scheme="original", time_step=STEP, **settings)
    material = jelly(bulk_speed=1e-30, shear_speed=1e-30, penalty_speed=0)
    simulation.add_body("dust", material, particles=points, velocity=velocity, volume=1e-3 * SPACING**d)
    return start(simulation)


def assert_every_step_has_its_neighbours(solver, steps):
    """Returns how many pairs were neighbours at the middle of a step but not at its end."""
    particles, lists, only_at_the_middle = solver.particles, solver.engine.lists, 0
    for _ in range(steps):
        solver.advance()
        found, end = listed(lists, "near", particles["id"]), particles["position"]
        at_end = distances(end, lists.rules.periods) < SUPPORT
        at_middle = distances(end - STEP / 2 * particles["half_velocity"], lists.rules.periods) < SUPPORT
        assert not ((at_end | at_middle) & ~found).any(), f"step {solver.step}"
        only_at_the_middle += (at_middle & ~at_end).sum()
    return only_at_the_middle


@pytest.mark.parametrize("stride", [0.03, 0.4, 2.5], ids="{}-spacings-a-step".format)
@pytest.mark.parametrize(
    ("d", "periodic"),
    [
        (2, ""),
        (2, "x"),
        (2, "xy"),
        (3, ""),
        pytest.param(3, "z", marks=slow),
        pytest.param(3, "xyz", marks=slow),
    ],
)
def test_no_neighbour_is_missed_at_either_drift(d, periodic, stride):
    counts = {2: (6, 17), 3: (6, 7, 6)}[d]  # six spacings is the shortest period that there may be
    corner = -0.234
    points = lattice(counts, corner, jitter=0.4)
    velocity = np.random.default_rng(3).uniform(-1, 1, points.shape) * stride * SPACING / STEP
    ranges = {axis: (corner, corner + counts["xyz".index(axis)] * SPACING + 1e-9) for axis in periodic}
    solver = dust(points, velocity, periodic=ranges or None)
    assert assert_every_step_has_its_neighbours(solver, 25) > 0
    assert solver.neighborhood.rebuilds > 1


def test_lone_particles_are_met_when_they_come_in_from_far_away():
    cloud = lattice((10, 10), jitter=0.3)
    # Two cross the cloud, two meet far from it, and two are beyond the range of the grid.
    lone = np.array([[-20, 0.5], [0.4, 90], [50, -40], [80, -40.1], [3e7, 1e8], [-1e9, 2]])
    strides = np.array([[0.5, 0], [0, -1.5], [0.3, 0], [-0.3, 0], [2, 2], [-3, 0]])
    solver = dust(np.vstack([cloud, lone]), np.vstack([0 * cloud, strides / STEP]))
    assert assert_every_step_has_its_neighbours(solver, 70) > 0


def test_a_particle_that_starts_very_fast_needs_no_great_memory():
    cloud = lattice((10, 10), jitter=0.3)
    solver = dust(np.vstack([cloud, [5, 5]]), np.vstack([0 * cloud, [1e4 / STEP, 0]]))
    assert_every_step_has_its_neighbours(solver, 3)
    assert len(solver.engine.lists.team_lists) < 1e6


def test_lists_follow_a_cloud_that_collapses_and_spreads_again():
    points = lattice((22, 22), jitter=0.3)
    solver = dust(points, (points.mean(axis=0) - points) / (10.5 * STEP))
    room = len(solver.engine.lists.team_lists)
    assert_every_step_has_its_neighbours(solver, 20)
    assert len(solver.engine.lists.team_lists) > room


@pytest.mark.parametrize("scheme", ["original", "stabilized"])
@pytest.mark.parametrize("speed", [50, 1e5])
def test_a_particle_that_flies_far_away_causes_no_rebuilds_and_takes_no_memory(scheme, speed):
    simulation = sph.Simulation(2, SPACING, scheme=scheme, time_step=2e-3)
    simulation.add_body("block", jelly(), particles=lattice((8, 8)))
    drop = jelly() if scheme == "original" else sph.Newtonian(viscosity=0.01, **SPEEDS)
    simulation.add_body("drop", drop, particles=np.array([[2.0, 0.4]]), velocity=(speed, speed / 3))
    solver = advance(start(simulation), 200)
    rebuilds, room = solver.neighborhood.rebuilds, len(solver.engine.lists.team_lists)
    advance(solver, 2000)
    # Without special care it would be every step or two. Its leash grows with its distance.
    assert solver.neighborhood.rebuilds - rebuilds <= 12
    assert len(solver.engine.lists.team_lists) == room
    assert solver.field("position")[:, 0].max() == pytest.approx(2 + speed * solver.time)


@pytest.mark.parametrize("width", [4, 8])
@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("seed", range(6))
def test_candidates_and_bonds_of_mixed_bodies_hold_all_pairs_within_reach(seed, d, width):
    random, count, skin = np.random.default_rng(seed), 300, 0.05
    periods = np.where(random.random(d) < 0.5, random.uniform(0.6, 1.5, d), 0.0)
    ranges, bodies = np.column_stack([-0.3 * periods, 0.7 * periods]), random.integers(3, size=count)

    def cloud():
        points = random.normal(size=(count, d)) * random.choice(
            [0.02, 0.4, 1e7], (count, 1), p=[0.3, 0.6, 0.1]
        )
        points[bodies == 1] = random.normal(size=((bodies == 1).sum(), d)) * 0.3
        return np.where(periods > 0, ranges[:, 0] + points % np.where(periods > 0, periods, 1), points)

    particles = Particles(
        Layout([Field("position", d), Field("reference", d), Field("id"), Field("body")]), count
    )
    particles["position"], particles["reference"] = cloud(), cloud()
    particles["id"], particles["body"] = 2**40 + random.permutation(count), bodies
    reach = np.array([[0.3, 0.3, 0.25], [0.3, 0.1, 0.2], [0, 0, 0]])
    lists = NeighborLists(Rules(SPACING, ranges, reach, np.array([False, True, False]), 0.19, 0.6), width)
    lists.arrange(particles)
    lists.build(particles, skin)

    body, ids = particles["body"].astype(int), particles["id"]
    now, at_rest = (distances(particles[name], periods) for name in ("position", "reference"))
    pair_reach, in_solid = reach[np.ix_(body, body)], np.outer(body == 1, body == 1)
    wanted = (pair_reach > 0) & (now < pair_reach + skin) & ~(in_solid & (at_rest < 0.6))
    candidates = listed(lists, "candidates", ids)
    assert not (wanted & ~candidates).any()
    assert not (candidates & (pair_reach == 0)).any()
    bonds = listed(lists, "bonds", ids)
    assert not (in_solid & (at_rest < 0.19) & ~bonds).any()
    assert not (bonds & ~in_solid).any()


def test_bonds_are_searched_for_again_only_when_the_solids_rows_change(monkeypatch):
    points = lattice((12, 9), jitter=0.2)
    fields = [Field("position", 2), Field("reference", 2), Field("id"), Field("body")]
    particles = Particles(Layout(fields), len(points))
    particles["position"], particles["reference"], particles["id"] = points, points, 65500 + np.arange(108)
    particles["body"] = points[:, 0] > 0.5
    rules = Rules(SPACING, np.zeros((2, 2)), np.full((2, 2), 0.2), np.array([False, True]), 0.19, 0.6)
    lists, random = NeighborLists(rules, 4), np.random.default_rng(0)

    def rebuild_searches():
        searches, search = [], lists._search
        with monkeypatch.context() as patch:
            patch.setattr(lists, "_search", lambda *given: searches.append(given) or search(*given))
            lists.arrange(particles)
            lists.build(particles, 0.05)
        solid = particles["body"] == 1
        wanted = np.outer(solid, solid) & (distances(particles["reference"], np.zeros(2)) < 0.19)
        assert not (wanted & ~listed(lists, "bonds", particles["id"])).any()
        return len(searches) == 2

    assert rebuild_searches()
    particles["position"] += random.uniform(-0.1, 0.1, points.shape)
    assert not rebuild_searches()
    # One particle leaves for another rank, and the last takes its row.
    particles.rows[0] = particles.rows[particles.owned - 1]
    particles.owned -= 1
    assert rebuild_searches()
