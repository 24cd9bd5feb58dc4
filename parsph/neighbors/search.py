"""The compiled search for the particles near each block."""

from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers
from numpy.typing import NDArray

from parsph.core.particles import Floats
from parsph.jit.compiling import compiled
from parsph.jit.lanes.neighbours import SLACK
from parsph.neighbors.grid import ONLY_LAYER, Integers, cell, column_of, key_of

Rows = NDArray[np.int32]
trailing_zeros: Any = numbers.trailing_zeros


@compiled
def bound_blocks(points: Floats, starts: Integers, periods: Floats) -> Floats:
    """Each block's centre and half-widths. A block that lies across a periodic side stays small."""
    boxes = np.zeros((len(starts) - 1, 2, points.shape[1]))
    for block in range(len(boxes)):
        for axis in range(points.shape[1]):
            first, low, high = points[starts[block], axis], 0.0, 0.0
            for i in range(starts[block] + 1, starts[block + 1]):
                offset = points[i, axis] - first
                if periods[axis] > 0:
                    offset -= periods[axis] * np.rint(offset / periods[axis])
                low, high = min(low, offset), max(high, offset)
            boxes[block, 0, axis], boxes[block, 1, axis] = first + (low + high) / 2, (high - low) / 2
    return boxes


@compiled
def _first_at_least(keys: Integers, key: int, hint: int) -> int:
    # Successive blocks ask for nearly the same places, so gallop from the last answer.
    low, high, stride = hint, hint, 1
    while low > 0 and keys[low - 1] >= key:
        high, low, stride = low - 1, max(0, low - stride), 2 * stride
    while high < len(keys) and keys[high] < key:
        low, high, stride = high + 1, min(len(keys), high + stride), 2 * stride
    while low < high:
        middle = (low + high) >> 1
        if keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low


@compiled
def search(
    blocks: Integers,
    boxes: Floats,
    block_bodies: Integers,
    keys: Integers,
    points: Floats,
    bodies: Rows,
    ranks: Rows,
    row_of_rank: Rows,
    grid: tuple[Integers, Floats, Floats],
    ranges: Floats,
    reach: Floats,
    unbonded: tuple[Floats, Floats, Floats],
    entries: Rows,
    used: int,
    spans: Integers,
) -> tuple[int, int]:
    """Lists, for each of `blocks`, the rows within `reach[its body, their body]` of its box.

    `keys`, `points` (by level of the key), `bodies` and `ranks` (by id) are in the order of the keys.
    A block's own body counts only from `unbonded` = (reference points by row, boxes, distance by
    body) away. `spans` gets each list's start, length and highest row, and whether it holds another
    body. Returns the number of blocks done and of entries used; fewer blocks than asked means that
    `entries` is full.
    """
    axes, origin, density = grid
    reference, reference_boxes, apart = unbonded
    periods = ranges[:, 1] - ranges[:, 0]
    # Marking ranks in a three-level bit set sorts them and drops repeats.
    fine = np.zeros((len(row_of_rank) >> 6) + 1, np.int64)
    middle = np.zeros((len(fine) >> 6) + 1, np.int64)
    coarse = np.zeros((len(middle) >> 6) + 1, np.int64)
    found, touched = np.empty(len(keys) + 1, np.int32), np.empty(len(fine) + 1, np.int64)
    hints = np.zeros(256, np.int64)
    centre, half, shifts = np.zeros(3), np.zeros(3), np.zeros((3, 2), np.int64)
    period = np.zeros(3)
    widest = np.zeros(len(reach))
    for body in range(len(reach)):
        for other in range(len(reach)):
            widest[body] = max(widest[body], reach[body, other])
    limits = reach * np.abs(reach)

    for done in range(len(blocks)):
        block = blocks[done]
        body = block_bodies[block]
        radius, limit = widest[body], limits[body]
        for level in range(3):
            axis = axes[level]
            if axis >= 0:
                centre[level], half[level] = boxes[block, 0, axis], boxes[block, 1, axis]
                period[level] = periods[axis]
                if periods[axis] > 0:
                    shifts[level, 0] = -1 if centre[level] + half[level] + radius >= ranges[axis, 1] else 0
                    shifts[level, 1] = 2 if centre[level] - half[level] - radius <= ranges[axis, 0] else 1
            if period[level] == 0:
                shifts[level, 1] = 1
        hx, hy, hz = half[0], half[1], half[2]
        marked, words, visit, mixed = 0, 0, 0, False
        for sx in range(shifts[0, 0], shifts[0, 1]):
            x = centre[0] + sx * period[0]
            x_low = cell(x - hx - radius, origin[0], density[0], 0) if axes[0] >= 0 else ONLY_LAYER
            x_high = cell(x + hx + radius, origin[0], density[0], 0) if axes[0] >= 0 else ONLY_LAYER
            for sy in range(shifts[1, 0], shifts[1, 1]):
                y = centre[1] + sy * period[1]
                y_low = cell(y - hy - radius, origin[1], density[1], 1)
                y_high = cell(y + hy + radius, origin[1], density[1], 1)
                for sz in range(shifts[2, 0], shifts[2, 1]):
                    z = centre[2] + sz * period[2]
                    z_low = cell(z - hz - radius, origin[2], density[2], 2)
                    z_high = cell(z + hz + radius, origin[2], density[2], 2)
                    count = 0
                    first, second = x_low, y_low
                    while first <= x_high:
                        visit = (visit + 1) & 255
                        j = hints[visit] = _first_at_least(keys, key_of(first, second, z_low), hints[visit])
                        last = key_of(first, second, z_high)
                        while j < len(keys) and keys[j] <= last:
                            k = np.uint64(j)  # unsigned indices skip the test for negative ones
                            dx = max(abs(points[k, 0] - x) - hx, 0.0)
                            dy = max(abs(points[k, 1] - y) - hy, 0.0)
                            dz = max(abs(points[k, 2] - z) - hz, 0.0)
                            found[np.uint64(count)] = j
                            count += dx * dx + dy * dy + dz * dz < limit[np.uint32(bodies[k])]
                            j += 1
                        if j == len(keys):
                            break
                        # On to the next column that is not empty.
                        next_first, next_second = column_of(keys[j])
                        if next_first > first:
                            first, second = next_first, y_low
                        else:
                            second = max(second + 1, next_second)
                        if second > y_high:
                            first, second = first + 1, y_low
                    for i in range(count):
                        k = np.uint64(found[i])
                        rank = np.uint64(ranks[k])
                        if apart[body] > 0 and bodies[k] == body:
                            farthest = 0.0
                            for axis in range(reference.shape[1]):
                                offset = reference[row_of_rank[rank], axis] - reference_boxes[block, 0, axis]
                                if periods[axis] > 0:
                                    offset -= periods[axis] * np.rint(offset / periods[axis])
                                farthest += (abs(offset) + reference_boxes[block, 1, axis]) ** 2
                            if farthest < apart[body] ** 2:
                                continue
                        word = rank >> np.uint64(6)
                        touched[np.uint64(words)] = word
                        words += fine[word] == 0
                        fine[word] |= 1 << np.int64(rank & np.uint64(63))
                        marked += 1
                        mixed |= bodies[k] != body
        for f in touched[:words]:
            middle[f >> 6] |= 1 << (f & 63)
            coarse[f >> 12] |= 1 << ((f >> 6) & 63)
        if used + marked > len(entries) - SLACK:
            return done, used
        start, highest = used, 0
        for top in range(len(coarse)):
            upper, coarse[top] = coarse[top], 0
            while upper:
                m = (top << 6) + trailing_zeros(upper)
                upper &= upper - 1
                lower, middle[m] = middle[m], 0
                while lower:
                    f = (m << 6) + trailing_zeros(lower)
                    lower &= lower - 1
                    bits, fine[f] = fine[f], 0
                    while bits:
                        row = row_of_rank[np.uint64((f << 6) + trailing_zeros(bits))]
                        bits &= bits - 1
                        entries[np.uint64(used)] = row
                        highest = max(highest, row)
                        used += 1
        spans[block, 0], spans[block, 1], spans[block, 2] = start, used - start, highest
        spans[block, 3] = mixed
    return len(blocks), used


@compiled
def nearest_other(points: Floats, ids: Floats, place: Floats, own_id: float, periods: Floats) -> float:
    """The distance from `place` to the nearest particle but one."""
    nearest = np.inf
    for i in range(len(points)):
        squared = 0.0
        for axis in range(points.shape[1]):
            offset = points[i, axis] - place[axis]
            if periods[axis] > 0:
                offset -= periods[axis] * np.rint(offset / periods[axis])
            squared += offset * offset
        if squared < nearest and ids[i] != own_id:
            nearest = squared
    return np.sqrt(nearest)
