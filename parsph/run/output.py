"""A run's hold on its output folder. Every method is collective, and rank 0 writes the small files."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parsph.core.errors import InputError
from parsph.io.folder import Folder, Kind
from parsph.io.lock import locked
from parsph.io.snapshots import write_snapshot
from parsph.physics.catalogue import REVISION
from parsph.setup.description import Description
from parsph.setup.loading import load_files

if TYPE_CHECKING:
    from parsph.parallel import World
    from parsph.run.probes import Probes
    from parsph.run.resuming import Origin
    from parsph.solver import Solver


@contextmanager
def claim(world: World, path: Path, may_hold_results: bool, warn: Callable[[str], None]) -> Iterator[Folder]:
    """Make and lock the folder. If nothing comes to be written, no trace is left."""
    folder = Folder(path)
    with ExitStack() as stack:
        with world.together():
            if world.rank == 0:
                try:
                    for new in reversed([p for p in (path, *path.parents) if not p.exists()]):
                        new.mkdir(exist_ok=True)
                        stack.callback(_remove_if_empty, new)
                    stack.enter_context(locked(path, warn))
                except OSError as error:
                    raise InputError(
                        f"cannot use {path} as the output folder: {error.strerror}. Name another with --out."
                    ) from error
                if folder.holds_results() and not may_hold_results:
                    raise InputError(
                        f"{path} already holds the results of a run. Go on with it with --resume, replace it "
                        "with --overwrite, or choose another folder with --out."
                    )
        world.barrier()
        with world.together():
            if not os.access(path, os.W_OK):
                raise InputError(
                    f"rank {world.rank} cannot write to {path}. All nodes must share the output folder."
                )
        yield folder


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


class Output:
    def __init__(self, case: Description, world: World, folder: Folder, keep_checkpoints: int) -> None:
        self.folder = folder
        load_files(case, world)
        self.physics = case.physics()
        self.seconds = {"history": 0.0, "snapshots": 0.0}
        self._case, self._world, self._keep_checkpoints = case, world, keep_checkpoints

    def take_up(self, origin: Origin, overwrite: bool, going_on: bool, warn: Callable[[str], None]) -> None:
        """Bring the folder to the state that it had when the snapshot of `origin` was taken."""
        last_row = -1
        if origin.path is not None:
            # A row that was written only because the run stopped there is not in an unbroken run's history.
            stop_row = going_on and not origin.attributes["state"]["history_due"]
            last_row = origin.attributes["step"] - stop_row
        with self._world.together():
            if self._world.rank == 0:
                if overwrite:
                    self.folder.clear()
                self.folder.go_back_to(origin.path, origin.damaged)
                if copy := self.folder.history.keep_until(last_row):
                    warn(f"not all of the history fits the snapshots. As it was, it is kept in {copy}")
                if going_on and self._case.case_text is not None:
                    self.folder.write_case(self._case.case_text)

    def measure(self, solver: Solver, probes: Probes) -> dict[str, float]:
        began = time.monotonic()
        row = {"time": solver.time, "step": solver.step, **solver.totals(), **probes.measure()}
        self.seconds["history"] += time.monotonic() - began
        return row

    def add_row(self, row: dict[str, float]) -> None:
        self._world.on_first(lambda: self.folder.history.append(row))

    def add_snapshot(self, solver: Solver, probes: Probes, kind: Kind, history_due: bool) -> float:
        """Returns the seconds that it took."""
        began = time.monotonic()
        world, path = self._world, self.folder.snapshot_path(solver.step, kind)
        state = {
            "solver": solver.state(),
            "probes": probes.state(),
            "time_step": solver.time_step,
            "history_due": history_due,
        }
        attributes = {"time": solver.time, "step": solver.step, "kind": kind.value, "state": state}
        attributes |= {"meta": self._meta(), "physics": self.physics}
        # A resume cannot make up this step's row of the history, so that must reach the disk first.
        world.on_first(self.folder.history.sync)
        restart_fields = () if kind == Kind.BLOW_UP else solver.restart_fields
        write_snapshot(world, path, attributes, solver.lazy_field, solver.point_fields, restart_fields)
        world.on_first(lambda: self.folder.add_snapshot(path, solver.time, kind, self._keep_checkpoints))
        took = time.monotonic() - began
        self.seconds["snapshots"] += took
        return took

    def _meta(self) -> dict[str, Any]:
        case = self._case
        return {
            "name": case.name,
            "dimension": case.dimension,
            "spacing": case.spacing,
            "smoothing_ratio": case.smoothing_ratio,
            "scheme": case.scheme,
            "scheme_revision": REVISION,
            "periodic": {str(axis): list(ends) for axis, ends in case.periodic.items()},
            "body_names": [body.name for body in case.bodies] + [wall.name for wall in case.walls],
            "wall_count": len(case.walls),
        }
