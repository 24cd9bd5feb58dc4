"""Contact with a wall's true surface, of which each particle in its first layer bears a flat patch.

A patch overhangs a convex edge, where its plane goes on through open space. There the distance is taken
to the solid that it encloses with the other planes of that edge.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from parsph.jit.lanes.stage import Stage
from parsph.jit.lanes.sums import Sums
from parsph.jit.lanes.tensors import Vector
from parsph.physics.setting import Kind, Setting
from parsph.physics.walls.boundary import FLUID_CLEARANCE, distance_to_surface

# In spacings.
CONTACT_REACH = 2.95  # holds a particle of each face of a touched edge, and is no distance on a lattice
_TIP = 1.3  # a tip that is too fine to hold particles is rounded off this far from the last one
PATCH_REACH = 2.05  # holds every patch that can push on a particle
_PATCH_DEPTH = 1.25
_THIN = 2.9  # in a thinner wall, the end may have no particle that bears its plane
_FLUSH = 0.01  # a point no further than this in front of a plane lies on it

# How far beyond its last particle a thin wall ends. For a fluid that leaves the next site of the lattice
# free. A solid needs all tips rounded alike, or its distance would jump and its energy with it.
_OVERHANG = {Kind.FLOWING: 1 - FLUID_CLEARANCE, Kind.BONDED: _TIP}

_SHARP = 0.999  # the cosine between two normals, below which they make an edge
_OPPOSITE = -0.8
_FEWEST = {2: 5, 3: 16}  # wall particles in reach, by dimension; a slab that is touched has nearly twice that


class Patch(NamedTuple):
    weight: Any
    normal: Vector
    overlap: Any


def _beyond_both(normal: Vector, distance: Any, other_normal: Vector, other: Any) -> tuple[Vector, Any]:
    """The way out of the wedge behind two planes, from their normals and distances."""
    cosine = normal.dot(other_normal)
    own_part, other_part = distance - cosine * other, other - cosine * distance
    sine_squared = 1 - cosine * cosine
    faces_edge = (own_part > 0) & (other_part > 0) & (sine_squared > 1e-3)
    way = normal * own_part + other_normal * other_part
    length = np.sqrt(way.norm2()) + 1e-100
    return (
        (way / length).where(faces_edge, other_normal.where(other > distance, normal)),
        np.where(faces_edge, length / np.maximum(sine_squared, 1e-3), np.maximum(distance, other)),
    )


def _make_a_ridge(x: Vector, one: Any, other_x: Vector, other: Any, spacing: Any) -> Any:
    """Whether each of two wall particles has its point on the surface behind the other's plane."""
    distance, other_distance = distance_to_surface(x, one), distance_to_surface(other_x, other)
    cosine = one.normal.dot(other.normal)
    return (other_distance - x.dot(other.normal) + one.depth * cosine < _FLUSH * spacing) & (
        distance - other_x.dot(one.normal) + other.depth * cosine < _FLUSH * spacing
    )


@dataclass
class Walls:
    """The walls as a block of particles of some `kind` meets them."""

    stage: Stage
    setting: Setting
    kind: Kind
    margin: float = 0.0  # spacings from touching, within which a patch gets a weight too
    reach: Any = None  # the distance from which a particle touches, if not its `clearance`

    def __post_init__(self) -> None:
        self._survey = Sums(self.stage, "done near_edge")  # made once, at the first touch
        self._survey.replace(done=0.0, near_edge=0.0)

    @contextmanager
    def particles(self) -> Iterator[tuple[Any, Vector, Any]]:
        """Loops over `(wall particle, x_ab, 1 if it is within reach or else 0)`."""
        stage = self.stage
        with stage.each("NEAR") as other, stage.when(stage.body_of(other).kind == float(Kind.WALL)):
            x = self.setting.separation(stage, stage.own.position, other.position)
            yield other, x, np.where(x.norm2() < (CONTACT_REACH * stage.constants.spacing) ** 2, 1.0, 0.0)

    def _nears_an_edge(self) -> Any:
        """Where the walls are one thick slab, a patch that is touched needs no search."""
        sums = Sums(self.stage, "count normals")
        with self.particles() as (other, _, counted):
            sums.add(count=counted, normals=other.normal * counted)
        bends = sums.count * sums.count - sums.normals.norm2() > 1 - _SHARP
        return bends | (sums.count < _FEWEST[self.setting.dimension])

    def is_round_an_edge(self, x: Vector, bearer: Any) -> Any:
        """Whether a particle behind the plane of `bearer` is in the open, before another face of its edge."""
        sums, spacing = Sums(self.stage, "open"), self.stage.constants.spacing
        with self.particles() as (other, other_x, counted):
            adjoins = (other.body == bearer.body) & (bearer.normal.dot(other.normal) > _OPPOSITE)
            ridge = adjoins & _make_a_ridge(x, bearer, other_x, other, spacing)
            sums.raise_to(open=np.where(ridge & (distance_to_surface(other_x, other) > 0), counted, 0.0))
        return sums.open > 0

    def patch(self, x: Vector, bearer: Any, velocity: Vector | None = None) -> Patch:
        """That of the wall particle `bearer`, for one at `x` from it; with a `velocity`, a step later."""
        stage, spacing = self.stage, self.stage.constants.spacing

        def overlap_with(normal: Vector, distance: Any) -> Any:
            approach = 0 if velocity is None else velocity.dot(normal) * stage.constants.longest_step
            return (stage.own.clearance if self.reach is None else self.reach) - distance - approach

        distance = distance_to_surface(x, bearer)
        nearness = 1 - x.norm2() * (1 / (PATCH_REACH * spacing) ** 2)
        in_reach = (bearer.depth < _PATCH_DEPTH * spacing) & (nearness > 0)
        touches = in_reach & (overlap_with(bearer.normal, distance) > 0)
        surface = Sums(stage, "normal distance at_edge")
        surface.replace(normal=bearer.normal, distance=distance)
        with stage.when(touches):
            with stage.when(self._survey.done == 0):
                self._survey.replace(done=1.0, near_edge=np.where(self._nears_an_edge(), 1.0, 0.0))
            with stage.when(touches & (self._survey.near_edge > 0)):
                self._clip(x, bearer, touches, surface)
        at_edge = touches & (surface.at_edge > 0)
        normal = surface.normal.where(at_edge, bearer.normal)
        overlap = overlap_with(normal, np.where(at_edge, surface.distance, distance))

        # A particle at an edge stands for all its faces, so there a patch reaches out in every direction.
        height = x.dot(bearer.normal)
        sideways = np.maximum(1 - (x.norm2() - height * height) * (1 / (spacing * spacing)), 0.0)
        share = np.where(at_edge, nearness, np.where(height > 0, sideways, 0.0))
        counts = in_reach & (overlap + self.margin * spacing > 0)
        return Patch(np.where(counts, share * share, 0.0), normal, overlap)

    def _clip(self, x: Vector, bearer: Any, touches: Any, surface: Sums) -> None:
        """Cuts the `surface` with each plane of its wall that makes it convex, and rounds off tips."""
        spacing, distance = self.stage.constants.spacing, distance_to_surface(x, bearer)
        around = Sums(self.stage, "nearest count sharp thin")
        around.replace(nearest=x)
        with self.particles() as (other, other_x, counted):
            around.add(count=counted)
            around.replace(nearest=other_x.where(other_x.norm2() < around.nearest.norm2(), around.nearest))
            may_cut = touches & (counted > 0) & (other.body == bearer.body)
            with self.stage.when(may_cut):
                other_distance, cosine = distance_to_surface(other_x, other), bearer.normal.dot(other.normal)
                convex = may_cut & _make_a_ridge(x, bearer, other_x, other, spacing)
                normal, farther = _beyond_both(surface.normal, surface.distance, other.normal, other_distance)
                surface.replace(
                    normal=normal.where(convex, surface.normal),
                    distance=np.where(convex, farther, surface.distance),
                )
                thin = (cosine < _OPPOSITE) & (distance + other_distance > -_THIN * spacing)
                around.raise_to(
                    sharp=np.where(convex & (cosine < _SHARP), 1.0, 0.0),
                    thin=np.where(convex & thin, 1.0, 0.0),
                )

        def round_off(applies: Any, way: Vector, radius: Any) -> None:
            length = np.sqrt(way.norm2()) + 1e-100
            beyond = applies & (length - radius * spacing > surface.distance)
            surface.replace(
                normal=(way / length).where(beyond, surface.normal),
                distance=np.where(beyond, length - radius * spacing, surface.distance),
            )

        overhang = _OVERHANG[self.kind]
        nearest, sparse = around.nearest, around.count < _FEWEST[self.setting.dimension]
        round_off(around.thin > 0, nearest - bearer.normal * nearest.dot(bearer.normal), overhang)
        round_off(sparse | (around.sharp > 0), nearest, np.where(sparse, overhang, _TIP))
        surface.replace(at_edge=np.where(sparse, 1.0, around.sharp))


def per_patch(patches: Any) -> Any:
    """Turns a sum over patches into their mean, which fades out where they end."""
    return 1 / np.maximum(patches, 0.05)
