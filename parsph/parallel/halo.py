"""Keeping a rank's ghosts up to date, by messages to and from its neighbours only."""

import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parsph.core.particles import Particles
from parsph.parallel.bisection import Indices
from parsph.parallel.messages import posted, transfer
from parsph.parallel.world import World

_TAG = 7100


@dataclass(frozen=True)
class _Channel:
    """All that one kind of exchange needs, made once: its buffers and MPI's persistent requests on them."""

    pack: Callable[[], None]
    unpack: Callable[[], None]
    requests: list[Any]
    then: Callable[[], None]

    def deliver(self) -> None:
        self.unpack()
        self.then()


class Halo:
    """Refreshes the ghosts. Made by `Domain.halo`.

    `sends` maps a rank to the rows that it sees, and `receives` to the ghosts that come from it.
    """

    def __init__(
        self,
        world: World,
        particles: Particles,
        sends: Mapping[int, Indices],
        receives: Mapping[int, Indices],
    ) -> None:
        self.neighbours = sorted({*sends, *receives})
        self.rows, self._ghosts = (np.concatenate([np.arange(0), *by.values()]) for by in (sends, receives))
        self.rows_sent = len(self.rows)
        self._world, self._particles, self._sends, self._receives = world, particles, sends, receives
        self._sent, self._received = (
            {rank: len(rows) for rank, rows in by.items()} for by in (sends, receives)
        )
        self._channels: dict[tuple[int, int, int], _Channel] = {}
        self._in_flight: list[_Channel] = []
        if self.neighbours:
            weakref.finalize(self, _release, world.mpi, self._channels)

    @classmethod
    def appended(
        cls,
        world: World,
        particles: Particles,
        sends: Mapping[int, Indices],
        counts: Mapping[int, int],
        columns: Sequence[slice],
    ) -> "Halo":
        """With new ghosts, `counts` of them from each rank. They get those `columns` of their rows."""
        ends = np.cumsum([particles.owned, *counts.values()])
        halo = cls(world, particles, sends, dict(zip(counts, map(np.arange, ends, ends[1:]), strict=True)))
        if halo.neighbours:
            particles.reserve(ends[-1])
            particles.ghosts = len(halo._ghosts)
            parts = [particles.rows[halo.rows, span] for span in columns]
            splits = np.cumsum([part.shape[1] for part in parts])
            incoming = np.empty((particles.ghosts, splits[-1]))
            transfer(world, np.hstack(parts), halo._sent, incoming, counts)
            for span, part in zip(columns, np.hsplit(incoming, splits[:-1]), strict=True):
                particles.rows[particles.owned : particles.total, span] = part
        return halo

    def part(self, chosen: NDArray[np.bool_]) -> "Halo":
        """For only the rows that are `chosen`, alike on their owner and where they are ghosts."""
        sends, receives = (
            {rank: rows[chosen[rows]] for rank, rows in by.items() if chosen[rows].any()}
            for by in (self._sends, self._receives)
        )
        return Halo(self._world, self._particles, sends, receives)

    def start(
        self, columns: slice, table: np.ndarray | None = None, then: Callable[[], None] = lambda: None
    ) -> None:
        """Send the present values of these columns. The owned rows may be changed straight away.

        `table` is one of copies in single precision, and `then` is called when the ghosts have arrived.
        """
        if self.neighbours:
            key = id(table), columns.start, columns.stop
            if key not in self._channels:
                words = self._particles.rows if table is None else table.view(np.int32)
                self._channels[key] = self._open(words, columns, then)
            channel = self._channels[key]
            channel.pack()
            self._world.mpi.Prequest.Startall(channel.requests)
            self._in_flight.append(channel)

    def poll(self) -> bool:
        """Whether the ghost rows are up to date. MPI moves a long message only while it is being called."""
        while self._in_flight and self._world.mpi.Request.Testall(self._in_flight[-1].requests):
            self._in_flight.pop().deliver()
        return not self._in_flight

    def finish(self) -> None:
        """Wait until the ghost rows are up to date."""
        while self._in_flight:
            channel = self._in_flight.pop()
            self._world.mpi.Request.Waitall(channel.requests)
            channel.deliver()

    def _open(self, table: np.ndarray, columns: slice, then: Callable[[], None]) -> _Channel:
        from parsph.parallel.packing import pack, unpack  # Numba is slow to import, and a launcher needs none

        start, stop, _ = columns.indices(table.shape[1])
        outgoing = np.empty((len(self.rows), stop - start), table.dtype)
        incoming = np.empty((len(self._ghosts), stop - start), table.dtype)
        comm, word = (
            self._world.comm,
            self._world.mpi.INT32_T if table.itemsize == 4 else self._world.mpi.DOUBLE,
        )
        requests = posted(comm.Recv_init, incoming, self._received, word, _TAG)
        requests += posted(comm.Send_init, outgoing, self._sent, word, _TAG)
        return _Channel(
            partial(pack, table, self.rows, start, outgoing),
            partial(unpack, incoming, table, self._ghosts, start),
            requests,
            then,
        )


def _release(mpi: Any, channels: Mapping[tuple[int, int, int], _Channel]) -> None:
    if not mpi.Is_finalized():
        for channel in channels.values():
            for request in channel.requests:
                request.Free()
