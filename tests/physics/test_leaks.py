"""Matter counts as escaped when it is in a wall, and only then, at edges and in corners too."""

import numpy as np
import pytest
from small_runs import SPACING, advance, start

import parsph as sph

WATER = sph.Newtonian(density=1000, viscosity=1e-3, bulk_speed=10)


def escapes(place, **wall):
    """Whether a drop counts as escaped, once it has been put at `place`."""
    simulation = sph.Simulation(3, SPACING)
    simulation.add_body("drop", WATER, particles=[(0.25, 0.25, 0.05)])
    simulation.add_wall("wall", **wall)
    solver = start(simulation)
    solver.particles["position"][np.flatnonzero(solver.field("body") == 0)] = place
    return advance(solver, 1).totals()["escaped"] > 0


@pytest.mark.parametrize("edge", [(-0.016, -0.011), (-0.011, -0.016), (-0.02, -0.015)], ids=str)
def test_a_drop_that_passes_close_round_an_edge_has_not_escaped(edge):
    block = sph.Box((-0.5, -0.5, -0.5), (*edge, 0.5))
    assert not escapes((edge[0] + 0.03, -0.05, 0.05), shape=block)
    assert not escapes((-0.05, edge[1] + 0.03, 0.05), shape=block)
    assert escapes((edge[0] - 0.03, edge[1] - 0.03, 0.05), shape=block)


def test_a_drop_that_sinks_into_the_floor_of_a_corner_has_escaped():
    assert escapes((0.04, -0.04, 0.05), around=sph.Box((0, 0, -0.3), (0.5, 0.5, 0.3)))
