"""Copying between the particle table and a message."""

from functools import cache

import numpy as np

from parsph.jit.compiling import compiled
from parsph.parallel.bisection import Indices


@compiled
def pack(table: np.ndarray, rows: Indices, first_column: int, message: np.ndarray) -> None:
    for i in range(len(message)):
        source, target = table[rows[i], first_column:], message[i]
        for k in range(len(target)):
            target[k] = source[k]


@compiled
def unpack(message: np.ndarray, table: np.ndarray, rows: Indices, first_column: int) -> None:
    for i in range(len(message)):
        source, target = message[i], table[rows[i], first_column:]
        for k in range(len(source)):
            target[k] = source[k]


@cache
def warm_up_packing() -> None:
    """Compiles both, or loads them from the cache."""
    for empty in (np.zeros((0, 1)), np.zeros((0, 1), np.int32)):
        pack(empty, np.zeros(0, np.intp), 0, empty)
        unpack(empty, empty, np.zeros(0, np.intp), 0)
