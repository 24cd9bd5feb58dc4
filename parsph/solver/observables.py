"""What snapshots and the history show, computed by the modules from the saved state alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from parsph.core.particles import Particles
from parsph.jit.lanes.rows import PLANE_STRAIN_ENTRIES
from parsph.jit.lanes.tensors import Vector
from parsph.parallel import World
from parsph.physics.module import Account, Output
from parsph.solver.engine import Engine

_CHUNK = 1 << 14
_PLAIN_FIELDS = ("id", "body", "mass", "density", "velocity")
_ENERGIES = ("kinetic_energy", "bulk_energy", "shear_energy", "penalty_energy")  # in every history
_SOURCES = {
    "thermal_energy": "heat_input"
}  # what travels with a particle, and the account that it is owed to
_MOMENTA = [f"{kind}_{axis}" for kind in ("momentum", "angular_momentum") for axis in "xyz"]

Rows = slice | np.ndarray  # adjacent ones, or any in rising order


class _Chunk:
    """Some owned particles of one body, named as a traced particle is, but holding NumPy arrays."""

    def __init__(self, engine: Engine, body: int, rows: Rows, particles: Particles | None = None) -> None:
        self._particles, self._rows, self.index = particles or engine.particles, rows, body
        part, table = engine.program.setting.parts[body], engine.bodies
        self.material, self.kind, self.is_wall = part.material, part.kind, bool(part.wall)
        self.part = SimpleNamespace(**{name: table[name][body].tolist() for name in table.layout.columns})

    def __getattr__(self, name: str) -> Any:
        declared = self._particles.layout.by_name.get(name)
        if declared is None or not declared.saved:
            raise AttributeError(f"an output reads '{name}', which is not a saved field")
        values = np.array(self._particles[name][self._rows].T, order="C")
        return values if values.ndim == 1 else Vector(values)


def _part(rows: Rows, place: slice) -> Rows:
    return (
        slice(rows.start + place.start, rows.start + place.stop) if isinstance(rows, slice) else rows[place]
    )


def _momenta(a: _Chunk) -> Vector:
    momentum = a.velocity * (0 if a.is_wall else a.mass)
    return Vector([*momentum.resized(3), *a.position.cross(momentum)])


class Observables:
    def __init__(self, engine: Engine) -> None:
        self._engine, program = engine, engine.program
        self._outputs = {
            method.__name__: (role, method)
            for module in program.modules
            for role, method in module.declared(Output)
        }
        self.point_fields = [
            *_PLAIN_FIELDS,
            *(n for n, (role, _) in self._outputs.items() if role.in_snapshots),
        ]
        self._shares = [  # by body
            [share for module in program.modules_of(body) for share in module.declared(Account)]
            for body in range(engine.bodies.owned)
        ]
        declared = (account for shares in self._shares for account, _ in shares)
        self._accounts = list(dict.fromkeys([*(Account(name, True) for name in _ENERGIES), *declared]))

    def field(self, name: str, rows: Rows) -> np.ndarray:
        """A field of some owned particles as a snapshot holds it: vectors of 3 and matrices of 9."""
        if name in ("id", "body"):
            return self._engine.particles[name][rows].astype(np.int64 if name == "id" else np.int32)
        if name in ("position", "velocity"):
            return self._collect(rows, 3, lambda chunk: getattr(chunk, name).resized(3))
        if name in self._outputs:
            role, method = self._outputs[name]
            return self._collect(rows, role.width, method, role.dtype)
        return np.array(self._engine.particles[name][rows])

    def totals(self, world: World, booked: Callable[[str], float]) -> dict[str, float]:
        """Collective; the same bits on any number of ranks. Walls count for no kinetic energy or momentum.

        `booked` gives what an account has from particles that came or went.
        """
        spans = zip(self._engine.lists.body_rows(), self._shares, strict=True)  # walls come last
        rows: Rows = slice(0, max((span.stop for span, shares in spans if shares), default=0))
        if "buffer" in self._engine.particles.layout:
            rows = np.flatnonzero(self._engine.particles["buffer"][rows] == 0)
        sums = world.exact_sum(self._collect(rows, len(self._accounts), self._energies)).tolist()
        stored, others = (
            {
                account.name: total + booked(account.name)
                for account, total in zip(self._accounts, sums, strict=True)
                if account.stored == kept
            }
            for kept in (True, False)
        )
        momenta = world.exact_sum(self._collect(rows, 6, _momenta)).tolist()
        return (
            stored
            | {"total_energy": sum(stored.values())}
            | others
            | dict(zip(_MOMENTA, momenta, strict=True))
        )

    def brought_by(self, entering: Particles) -> Iterator[tuple[str, np.ndarray]]:
        """What the accounts that are not stored must gain, to stay balanced when these join the sums."""
        for body in np.unique(entering["body"]).astype(int).tolist():
            a = _Chunk(self._engine, body, np.flatnonzero(entering["body"] == body), entering)
            for account, share in self._shares[body]:
                values = share(a) * np.ones_like(a.mass)
                source = "outside_work" if account.stored else _SOURCES.get(account.name)
                yield (source, values) if source else (account.name, -values)
            # The fluid counts the work of the pressure behind it as a loss of the other sign.
            pushing = self._outputs["pressure"][1](a) * a.mass / a.density
            yield from (("outside_work", pushing), ("dissipated_energy", pushing))

    def _energies(self, chunk: _Chunk) -> Vector:
        shares = self._shares[chunk.index]
        return Vector(
            sum(share(chunk) for named, share in shares if named == account) for account in self._accounts
        )

    def _chunks(self, rows: Rows) -> Iterator[tuple[_Chunk, slice]]:
        """Each with its place among `rows`."""
        for body, span in enumerate(self._engine.lists.body_rows()):
            if isinstance(rows, slice):
                start, stop = max(span.start - rows.start, 0), min(span.stop, rows.stop) - rows.start
            else:
                start, stop = np.searchsorted(rows, [span.start, span.stop])
            for first in range(start, stop, _CHUNK):
                place = slice(first, min(first + _CHUNK, stop))
                yield _Chunk(self._engine, body, _part(rows, place)), place

    def _collect(
        self, rows: Rows, width: int, compute: Callable[[_Chunk], Any], dtype: Any = float
    ) -> np.ndarray:
        values = np.empty((rows.stop - rows.start if isinstance(rows, slice) else len(rows), width), dtype)
        with np.errstate(all="ignore"):
            for chunk, place in self._chunks(rows):
                result = compute(chunk)
                for column, entry in enumerate(result.entries if width > 1 else [result]):
                    values[place, column] = entry
        return values if width > 1 else values[:, 0]


@dataclass(frozen=True)
class LazyField:
    """A field of all owned particles, of which only the rows that are asked for are computed."""

    observables: Observables
    name: str
    owned: int

    def __len__(self) -> int:
        return self.owned

    def __getitem__(self, rows: slice) -> np.ndarray:
        return self.observables.field(self.name, slice(*rows.indices(self.owned)))


def stored_form(name: str, values: np.ndarray, dimension: int) -> np.ndarray:
    """The inverse of `field`, for a saved one."""
    if name in ("position", "velocity"):
        return values[:, :dimension]
    return values[:, PLANE_STRAIN_ENTRIES] if name == "distortion" and dimension == 2 else values
