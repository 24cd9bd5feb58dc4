"""Output folders and solvers whose fields are known formulas, for testing what reads them."""

from types import SimpleNamespace

import numpy as np

import parsph as sph
from parsph.io.folder import Folder, Kind
from parsph.io.snapshots import write_snapshot
from parsph.parallel import World

GRADIENT = np.array([[0.3, -1.2, 0.5], [0.8, 0.1, -0.4], [-0.6, 0.9, 0.2]])


def pressure_at(points):
    return 5 + points @ np.array([2.0, -3.0, 1.5])[: points.shape[1]]


def velocity_at(points):
    return 1 + points @ GRADIENT[:, : points.shape[1]].T


def lattice(dimension, across, layers=0):
    """Sites in the unit box, and in that many layers around it."""
    line = (np.arange(-layers, across + layers) + 0.5) / across
    return np.stack(np.meshgrid(*[line] * dimension, indexing="ij"), axis=-1).reshape(-1, dimension)


def box_of_particles(dimension, across, jitter=0.0):
    """Linear fields in a unit box of material. Its walls hold values that must never be read."""
    points = lattice(dimension, across, layers=2)
    wall = ((points < 0) | (points > 1)).any(axis=1)
    points, wall = points[np.argsort(wall, kind="stable")], np.sort(wall)
    points += np.random.default_rng(1).uniform(-jitter, jitter, points.shape) / across
    count, poison = len(points), np.where(wall, 1e6, 0.0)
    return {
        "position": np.pad(points, ((0, 0), (0, 3 - dimension))),
        "id": np.arange(count),
        "body": wall.astype(np.int32),
        "velocity": velocity_at(points) + poison[:, None],
        "mass": np.full(count, 2.0 / across**dimension),
        "density": np.full(count, 2.0),
        "pressure": pressure_at(points) + poison,
        "distortion": np.tile(np.eye(3).ravel(), (count, 1)),
        "stress": pressure_at(points)[:, None] * np.arange(9),
        "plastic_strain": np.zeros(count),
        "von_mises_stress": np.ones(count),
        "yielded": np.zeros(count, np.uint8),
    }


def write_run(path, states, dimension, across, names=("matter", "box"), columns=None, lines=None):
    """A folder with a snapshot of each state, half a time unit apart and with shuffled rows."""
    folder = Folder(path)
    folder.snapshots.mkdir(parents=True)
    meta = {"dimension": dimension, "spacing": 1 / across, "smoothing_ratio": 1.5, "periodic": {}}
    meta |= {"body_names": list(names), "wall_count": 1}
    for step, fields in enumerate(states):
        order = np.random.default_rng(step).permutation(len(fields["id"]))
        shuffled = {name: values[order] for name, values in fields.items()}
        attributes = {"time": step / 2, "step": step, "kind": "regular", "meta": meta, "physics": {}}
        attributes["state"] = {"probes": {"lines": lines or {}}}
        file = folder.snapshot_path(step, Kind.REGULAR)
        write_snapshot(World(alone=True), file, attributes, shuffled.get, list(fields)[1:])
        row = {"time": step / 2, "step": step, "kinetic_energy": 1 / (1 + step), "total_energy": 1.0}
        folder.history.append(row | {name: value * (1 + step) for name, value in (columns or {}).items()})
    return path


def solver_holding(fields, world):
    fields.setdefault("deformation", fields["distortion"].copy())
    return SimpleNamespace(world=world, step=0, field=lambda name, rows=slice(None): fields[name][rows])


def boxed_solid(dimension, across, **settings):
    """The simulation that `box_of_particles` stands for."""
    box = sph.Box((0,) * dimension, (1,) * dimension)
    simulation = sph.Simulation(dimension, 1 / across, **settings)
    simulation.add_body("matter", sph.Elastic(density=2, young_modulus=1, poisson_ratio=0.3), box)
    simulation.add_wall("box", around=box)
    return simulation
