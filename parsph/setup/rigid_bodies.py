"""The masses and first motions of the rigid bodies, from particles that are fitted to their shapes."""

import math
from typing import Any

import numpy as np

from parsph.core.particles import Floats
from parsph.core.values import BadKey, in_file
from parsph.jit.lanes.tensors import Vector
from parsph.parallel import World
from parsph.physics.rigid.dynamics import Masses, State, times
from parsph.physics.setting import Kind, Part
from parsph.physics.walls.poses import cross, in_3d
from parsph.setup.description import Description
from parsph.setup.outlines import RigidShape
from parsph.setup.parts import Wall
from parsph.setup.rigid_keys import FREEDOMS, RigidKeys
from parsph.setup.seeding import Seeds
from parsph.setup.signals import sample_times

_STRIDE = 0.05  # spacings in a step


class _Weighed:
    """One body. Making it and its methods are collective."""

    def __init__(self, case: Description, index: int, seeds: Seeds, world: World) -> None:
        self._case, self._seeds, self._world, self._index = case, seeds, world, index
        body, self._own = case.bodies[index], seeds.body == index
        self.keys = keys = body.rigid or RigidKeys()
        volumes, points = seeds.volume[self._own], self._unwrapped(seeds.position[self._own])
        volume = float(world.exact_sum(volumes))
        self.mass = keys.mass or body.material.density * volume
        self.density, self._masses = self.mass / volume, volumes * (self.mass / volume)
        centroid = self._total(points * self._masses[:, None]) / self.mass
        self.centre = centroid if keys.center_of_mass is None else in_3d(keys.center_of_mass)
        self.home = in_3d(keys.hinge.at) if keys.hinge else self.centre
        self._points, self._arms = points, points - centroid
        inertia = (
            self._second_moments(self._arms, volumes) if keys.inertia is None else np.array(keys.inertia)
        )
        self.offset = offset = self.centre - self.home
        self.inertia = inertia + self.mass * (offset @ offset * np.eye(3) - np.outer(offset, offset))

    def _total(self, terms: Floats) -> Floats:
        return self._world.exact_sum(terms.reshape(len(terms), math.prod(terms.shape[1:]))).reshape(
            terms.shape[1:]
        )

    def _unwrapped(self, points: Floats) -> Floats:
        middle, points = self._case.bodies[self._index].sample.mean(axis=0), in_3d(points)
        for axis, (low, high) in self._case.periodic.items():
            points[:, axis] -= (high - low) * np.rint((points[:, axis] - middle[axis]) / (high - low))
        return points

    def _second_moments(self, arms: Floats, volumes: Floats | None) -> Floats:
        """The inertia of the particles, each a cube of its volume or else a point."""
        spread = self._total(arms[:, :, None] * arms[:, None] * self._masses[:, None, None])
        if volumes is not None:
            d = self._case.dimension
            edges = (
                np.sqrt(volumes) if d == 2 else np.array([math.cbrt(volume) for volume in volumes.tolist()])
            )
            spread = (
                spread + np.diag(np.arange(3) < d) * self._world.exact_sum(self._masses * edges * edges) / 12
            )
        return np.trace(spread) * np.eye(3) - spread

    def motion(self) -> Floats:
        """The rigid one that is nearest to its `velocity`, and its `angular_velocity`."""
        momenta = in_3d(self._seeds.velocity[self._own]) * self._masses[:, None]
        turning = self._total(np.stack(Vector(self._arms.T).cross(Vector(momenta.T)).entries, axis=1))
        field = self._case.bodies[self._index].velocity
        spin = np.array(self.keys.angular_velocity or (0.0, 0.0, 0.0))
        if field and field.varies_in_space:
            spin = spin + np.linalg.pinv(self._second_moments(self._arms, None)) @ turning
        motion = np.append(self._total(momenta) / self.mass, spin)
        self._refuse_locked(motion)
        return motion

    def _refuse_locked(self, motion: Floats) -> None:
        freedoms, name = self.keys.freedoms(self._case.dimension), self._case.bodies[self._index].name
        speeds = motion * np.repeat([1.0, self._case.size_of(self._index)], 3)
        locked = np.abs(speeds - freedoms @ freedoms.T @ speeds)
        if locked.max() > 1e-6 * np.abs(speeds).max():
            key = "velocity" if locked.argmax() < 3 else "angular_velocity"
            why = "the hinge does not allow" if self.keys.hinge else "is not among those that are 'free'"
            with in_file(self._case.source):
                raise BadKey(
                    f"bodies.{name}.{key}", f"has a part in {FREEDOMS[locked.argmax()]}, which {why}"
                )

    def _given(self, name: str, width: int) -> Floats:
        rows, values = self._seeds.given.get(name, (np.zeros(0, np.int64), np.zeros(0)))
        column = np.zeros((len(self._own), width))
        column[rows] = values.reshape(-1, width)
        return column[self._own]

    def spread(self, number: int) -> dict[str, Any]:
        """What turns a load's value into a force (`first`) and into a torque about the origin (`second`)."""
        kind, d, arms = self._case.loads[number].kind, self._case.dimension, self._points - self.home
        share = self._given(f"load_{number}_share", 1)
        if kind == "pressure":
            facing = in_3d(self._given(f"load_{number}_facing", d))
            moment = self._total(arms[:, :, None] * facing[:, None])
            moment[:d, :d] += self._total(self._given(f"load_{number}_lever", d * d)).reshape(d, d).T
            first, second = self._total(facing), cross(np.eye(3), moment).sum(axis=0)
        elif kind == "traction":
            first = self._total(share)
            second = self._total(share * (arms + in_3d(self._given(f"load_{number}_arm", d))))
        elif self._world.min(int(share.all())):
            first, second = np.ones(1), self.offset  # a force on all of it does not turn it
        else:
            masses = share * self._masses[:, None]
            first, second = np.ones(1), self._total(masses * arms) / self._total(masses)
        return {"first": first.tolist(), "second": second.tolist()}


def rigid_part(case: Description, index: int) -> Part:
    body, nowhere = case.bodies[index], (0.0,) * case.dimension
    assert body.shape is not None
    surface = Wall(
        body.name, body.shape, False, None, (0, 0, 0), nowhere, True, False, 0.0, body.material.friction
    )
    return Part(
        body.name, Kind.WALL, body.material, surface, size=case.size_of(index), rigid=RigidShape(case, index)
    )


def rigid_memory(case: Description, seeds: Seeds, world: World) -> dict[str, Any]:
    """What the solver's memory starts with. Collective, and the same on any ranks."""
    weighed = {index: _Weighed(case, index, seeds, world) for index in case.rigid_bodies}
    if not weighed:
        return {}
    bodies = list(weighed.values())
    masses = Masses(
        np.array([body.mass for body in bodies]) * case.inertia_factor,
        np.array([body.inertia for body in bodies]) * case.inertia_factor,
        np.array([body.offset for body in bodies]),
        np.array([body.keys.freedoms(case.dimension) for body in bodies]),
    )
    home, rotation = np.array([body.home for body in bodies]), np.array([np.eye(3)] * len(bodies))
    motion = masses.free_part(np.array([body.motion() for body in bodies]))
    momentum = masses.free_part(times(masses.matrix(rotation), motion))
    state = State(home, rotation, 0 * home, momentum, 0 * motion, 0 * motion, motion)
    spreads = {
        str(number): body.spread(number) for index, body in weighed.items() for number in case.loads_on(index)
    }
    return {
        "rigid": {
            "home": home.tolist(),
            "density": [body.density for body in bodies],
            "masses": {name: value.tolist() for name, value in vars(masses).items()},
            "state": {name: value.tolist() for name, value in state._asdict().items()},
            "spreads": spreads,
            "work": 0.0,
        }
    }


def fastest_spin(case: Description) -> float:
    """The greatest speed that a rigid body's `angular_velocity` gives it."""
    speeds = [0.0]
    for body in case.bodies:
        if body.rigid and body.rigid.angular_velocity and body.shape:
            low, high = body.shape.bounds
            pivot = body.rigid.hinge.at if body.rigid.hinge else (low + high) / 2
            speeds.append(
                math.hypot(*body.rigid.angular_velocity) * math.hypot(*np.maximum(high - pivot, pivot - low))
            )
    return max(speeds)


def rigid_speeds(case: Description, counts: Any, speed: float) -> dict[str, float]:
    """A rigid body has no waves. These set the step where there is nothing else, from the case's `speed`."""
    for index in case.rigid_bodies:
        mass, size = _mass(case, index, counts), case.size_of(index)
        for load in case.loads_on(index).values():
            moments = sample_times(case.end_time)[::10].tolist()
            value = max(abs(signal(time)) for signal in load.signals if signal for time in moments)
            force = value * (1 if load.kind == "force" else size ** (case.dimension - 1))
            speed = max(speed, math.sqrt(2 * force * size / mass))
    speed = float(f"{speed or case.spacing / (case.end_time or 1.0):.2g}") / _STRIDE
    return {
        "bulk_speed": speed,
        "shear_speed": 0.0,
        "penalty_speed": 0.0,
        "stable_step": case.spacing / speed,
    }


def starts_with_a_jolt(case: Description, counts: Any) -> bool:
    """Whether a body that is lighter than a fluid may start with another velocity than the fluid beside it.

    A whole first step would store more energy in the fluid than such a body has.
    """
    densest = max((body.material.density for body in case.bodies if body.material.flows), default=0.0)
    light = any(
        _mass(case, index, counts) < densest * counts[index] * case.spacing**case.dimension
        for index in case.rigid_bodies
    )
    return light and any(
        body.velocity is not None or (body.rigid and body.rigid.angular_velocity is not None)
        for body in case.bodies
    )


def _mass(case: Description, index: int, counts: Any) -> float:
    body = case.bodies[index]
    given = body.rigid and body.rigid.mass
    return float(given or body.material.density * counts[index] * case.spacing**case.dimension)
