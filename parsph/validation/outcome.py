"""What a validation case hands back: errors with their limits, and what to draw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Check:
    label: str
    error: float
    limit: float | None  # None: reported, but not judged
    style: str = ".2%"
    # False for counts and conservation laws, which a coarse run must meet like a full one.
    needs_resolution: bool = True

    @property
    def missed(self) -> bool:
        return self.limit is not None and not self.error <= self.limit  # so that NaN misses


def none_of(label: str, count: int) -> Check:
    return Check(label, count, 0, ".0f", needs_resolution=False)


def largest(differences: ArrayLike) -> float:
    return float(np.max(np.abs(differences)))


@dataclass(frozen=True)
class Curve:
    x: ArrayLike
    y: ArrayLike
    label: str = ""
    dots: bool = False  # particles or measured stations, not a continuous line


@dataclass(frozen=True)
class Comparison:
    """Our curves over the reference."""

    x_label: str
    y_label: str
    ours: list[Curve]
    reference: list[Curve]
    log_x: bool = False


@dataclass(frozen=True)
class Picture:
    """Particles in a plane, coloured by a value."""

    label: str
    points: np.ndarray
    values: np.ndarray
    spacing: float


@dataclass(frozen=True)
class Outcome:
    checks: list[Check]
    panels: Sequence[Comparison | Picture] = ()
    frames: Sequence[tuple[float, Picture]] = ()  # one field at several times, for a page of its own
