"""A team of a fluid's blocks shares one search and one list, in which each marks its own candidates."""

import numpy as np
from numpy.typing import NDArray

from parsph.core.particles import Floats
from parsph.jit.compiling import compiled
from parsph.jit.lanes.marks import WORD
from parsph.neighbors.grid import Integers
from parsph.neighbors.search import Rows

BLOCKS_TOGETHER = 5
_ROUNDING = 1 + 1e-4  # more than a squared distance can lose in single precision
LISTED, GHOST, OF_ANOTHER_BODY = 1, 2, 4  # an entry's traits
_LOWEST_BITS, _PACKER = np.uint64(0x0101010101010101), np.uint64(0x0102040810204080)

Bytes = NDArray[np.uint8]


@compiled
def _test(offsets: NDArray[np.float32], traits: Bytes, box: NDArray[np.float32], kept: Bytes) -> None:
    """The rows of `box` are its centre, its half-widths, the periods and their reciprocals."""
    xs, ys, zs, limits = offsets[0], offsets[1], offsets[2], offsets[3]
    (cx, cy, cz), (hx, hy, hz), (px, py, pz), (qx, qy, qz) = box[0], box[1], box[2], box[3]
    zero = np.float32(0)
    for i in range(len(traits)):
        x, y, z = xs[i] - cx, ys[i] - cy, zs[i] - cz
        x = max(abs(x - px * np.rint(x * qx)) - hx, zero)
        y = max(abs(y - py * np.rint(y * qy)) - hy, zero)
        z = max(abs(z - pz * np.rint(z * qz)) - hz, zero)
        kept[i] = traits[i] * (x * x + y * y + z * z < limits[i])


@compiled
def _nearest_images(
    offsets: Floats, period: float, per_period: float, scale: float, images: NDArray[np.float32]
) -> None:
    for i in range(len(offsets)):
        images[i] = (offsets[i] - period * np.rint(offsets[i] * per_period)) * scale


@compiled
def _pack(eights: NDArray[np.uint64], marks: Bytes) -> int:
    """Marks what is `LISTED`, among traits that come eight to a number. Returns all that occur."""
    found = np.uint64(0)
    for i in range(len(marks)):
        marks[i] = ((eights[i] & _LOWEST_BITS) * _PACKER) >> np.uint64(56)
        found |= eights[i]
    for half in (32, 16, 8):
        found |= found >> np.uint64(half)
    return int(found & np.uint64(0xFF))


@compiled
def sift(
    teams: Integers,
    team_spans: Integers,
    team_entries: Rows,
    by_block: tuple[Floats, Integers, Integers],
    by_row: tuple[Floats, Rows, NDArray[np.bool_]],
    owned: int,
    periods: Floats,
    reach: Floats,
    marks: Bytes,
) -> Bytes:
    """Marks the candidates of the blocks from `teams[:, 0]` up to `teams[:, 1]`, and their rows as `seen`.

    Returns by block the traits that its candidates have.
    """
    (boxes, block_bodies, first_words), (points, bodies, seen) = by_block, by_row
    dimension, per_length = points.shape[1], 1 / reach.max()
    limits = (reach * per_length) ** 2 * _ROUNDING
    longest, found = (team_spans[:, 1].max() // WORD + 1) * WORD, np.zeros(len(boxes), np.uint8)
    offsets, (traits, kept) = np.zeros((4, longest), np.float32), np.zeros((2, longest), np.uint8)
    box, per_period, eights = np.zeros((4, 3), np.float32), np.zeros(3), kept.view(np.uint64)
    exact, last = np.empty((3, longest)), np.uint32(dimension - 1)
    xs, ys, zs = exact[0], exact[1], exact[2]
    for axis in range(dimension):
        if periods[axis] > 0:
            per_period[axis] = 1 / periods[axis]
            box[2, axis], box[3, axis] = periods[axis] * per_length, per_period[axis] / per_length

    for team in range(len(teams)):
        first, end, start, count = teams[team, 0], teams[team, 1], team_spans[team, 0], team_spans[team, 1]
        rows, body, padded = (
            team_entries[start : start + count],
            block_bodies[first],
            -(-count // WORD) * WORD,
        )
        x, y, z = boxes[first, 0, 0], boxes[first, 0, 1], boxes[first, 0, -1]
        for i in range(count):
            row = np.uint32(rows[i])
            xs[i], ys[i], zs[i] = points[row, 0] - x, points[row, 1] - y, points[row, last] - z
            offsets[3, i], seen[row] = limits[body, np.uint32(bodies[row])], True
            traits[i] = LISTED + GHOST * (row >= owned) + OF_ANOTHER_BODY * (bodies[row] != body)
        for axis in range(dimension):
            _nearest_images(exact[axis, :count], periods[axis], per_period[axis], per_length, offsets[axis])
        traits[count:padded] = 0
        for block in range(first, end):
            for axis in range(dimension):
                offset = boxes[block, 0, axis] - boxes[first, 0, axis]
                box[0, axis] = (offset - periods[axis] * np.rint(offset * per_period[axis])) * per_length
                box[1, axis] = boxes[block, 1, axis] * per_length
            _test(offsets, traits[:padded], box, kept)
            place = 8 * first_words[block]
            found[block] = _pack(eights, marks[place : place + padded // 8])
    return found
