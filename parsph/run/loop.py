"""A run from its start or a snapshot to its end: steps, and the output between them."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from parsph.core.errors import BlowUp, InputError, ParsphError, RunError
from parsph.io.folder import Folder, Kind
from parsph.io.writers import describe_writer
from parsph.jit.cache_files import save_failures
from parsph.parallel import World
from parsph.parallel.failure import failing_together
from parsph.physics.catalogue import REVISION
from parsph.post.results import Result
from parsph.run import accounting, stopping, watching
from parsph.run.output import Output, claim
from parsph.run.probes import Probes
from parsph.run.reporter import Reporter, clock
from parsph.run.resuming import Origin, newest_whole_snapshot, refuse_changed_physics
from parsph.run.schedule import End, Every, output_intervals
from parsph.run.settings import Settings
from parsph.run.starting import resume_solver, start_solver
from parsph.setup.description import Description

_STEPS_A_ROW = 10  # of the history, in a run that has neither an interval nor an end time
_MOST_PARTICLES_DRAWN = 2_000_000  # one rank draws them all


def run_in_folder(case: Description, path: Path, options: dict[str, Any]) -> Result:
    known = [field.name for field in fields(Settings)]
    if unknown := [name for name in options if name not in known]:
        raise InputError(f"run has no option {unknown[0]!r}; it takes end_time, out, {', '.join(known)}")
    settings = Settings(**options)
    if case.end_time is None and settings.steps is None:
        raise InputError("the run has no end: give end_time, or a number of steps")
    path = path.expanduser()
    world = World()
    reporter = Reporter(world.rank, settings.quiet)
    may_hold_results = settings.resume or settings.overwrite
    with stopping.signals_caught(), claim(world, path, may_hold_results, reporter.warn) as folder:
        try:
            with failing_together(world.comm):
                _Run(case, settings, world, folder, reporter).complete()
        except ParsphError as error:
            reporter.log(f"error: {error}")
            raise
    world.barrier()  # the lock is gone, and the folder complete, when any rank returns
    return Result(path)


class _Run:
    def __init__(
        self, case: Description, settings: Settings, world: World, folder: Folder, reporter: Reporter
    ) -> None:
        self.case, self.settings, self.world, self.reporter = case, settings, world, reporter
        self.began = time.monotonic()
        self.end = End(*map(_or_never, (case.end_time, settings.steps)))
        self.requests = stopping.Requests(*map(_or_never, (settings.wall_time, settings.checkpoint_every)))
        self.output = Output(case, world, folder, settings.keep_checkpoints)
        self.folder = folder

    def complete(self) -> None:
        reporter = self.reporter
        reporter.log(accounting.heading(self.world, describe_writer()))
        origin = self._find_origin()
        at = origin.attributes
        if origin.path is not None and (
            self.end.reached(at["step"], at["time"], at["state"]["time_step"])
            or self._at_rest(at["state"]["solver"])
        ):
            self._take_up_folder(origin, going_on=False)
            reporter.say(f"Nothing to do: the run is already at step {at['step']}, t = {at['time']:.6g}.")
            self._say_where(at["count"])
            return

        self._set_up(origin)
        if save_failures:
            reporter.warn(
                f"the compiled code could not be kept ({save_failures[-1]}), so each run will compile it "
                "again. Make room, or set PARSPH_CACHE to another folder."
            )
            save_failures.clear()
        # Only now that the case has proved sound is anything in the folder changed.
        self._take_up_folder(origin, going_on=True)
        solver, first_step, began = self.solver, self.solver.step, time.monotonic()
        reporter.start_progress(self.end, solver.step, solver.time)
        try:
            request = self._step_to_the_end(fresh=origin.path is None)
        except BlowUp as blow_up:
            raise self._with_snapshot(blow_up) from None
        finally:
            reporter.stop_progress(solver.step, solver.time)

        stepping = max(time.monotonic() - began - sum(self.output.seconds.values()), 1e-9)
        seconds = {"set-up": began - self.began, **self.output.seconds, "steps": stepping}
        reporter.log(accounting.summary(solver, seconds))
        rate = solver.count * (solver.step - first_step) / stepping
        place = (
            f"at step {solver.step}, t = {solver.time:.6g}, after {clock(time.monotonic() - self.began)} "
            f"({rate / 1e6:.3g} million particle-steps a second)"
        )
        if request:
            reporter.say(f"Stopped by {stopping.cause_of_stop(request)} {place}.")
            reporter.say(f"The state is saved in {self.folder.snapshots}. Go on with --resume.")
            self.world.barrier()
            raise stopping.Stopped
        reporter.say(f"Finished{', at rest,' * self._at_rest(solver.memory)} {place}.")
        if (
            self.case.until == "rest"
            and not self._at_rest(solver.memory)
            and solver.step != self.settings.steps
        ):
            damped = self.case.damping or not self.case.mechanics
            advice = "Resume with a later end_time" if damped else 'Add damping = "auto"'
            reporter.warn(f"the run ended before it came to rest, so its answer is not static. {advice}")
        self._say_where(solver.count)

    def _at_rest(self, memory: Mapping[str, Any]) -> bool:
        return self.case.until == "rest" and bool(memory.get("at_rest"))

    def _find_origin(self) -> Origin:
        if not self.settings.resume:
            return Origin()
        origin = newest_whole_snapshot(self.world, self.folder, self.reporter.warn)
        if origin.path is None:
            self.reporter.say(f"There is no snapshot to resume from in {self.folder.path}: starting anew.")
        else:
            refuse_changed_physics(origin, self.output.physics)
        return origin

    def _set_up(self, origin: Origin) -> None:
        case, world, say = self.case, self.world, self.reporter.say
        say(f"{case.name}, on {world.size} rank{'s' * (world.size > 1)}")
        if origin.path is None:
            self.solver = start_solver(case, world, say)
            self.probes = Probes(case, self.solver, None)
            return
        at = origin.attributes
        say(f"Resuming from {origin.path}: step {at['step']}, t = {at['time']:.6g}")
        if at["meta"].get("scheme_revision", 0) < REVISION and case.scheme == "stabilized":
            self.reporter.warn(
                "an older release wrote this snapshot. The run goes on under the mended scheme, so its "
                "results will differ from that release's"
            )
        self.solver = resume_solver(case, world, origin.path, at, say)
        self.probes = Probes(case, self.solver, at["state"]["probes"])

    def _take_up_folder(self, origin: Origin, going_on: bool) -> None:
        self.output.take_up(origin, self.settings.overwrite, going_on, self.reporter.warn)
        self.reporter.log_to(self.folder.log)

    def _step_to_the_end(self, fresh: bool) -> float:
        """Returns the request that stopped the run early, or zero."""
        solver, end, reporter = self.solver, self.end, self.reporter
        snapshot_interval, history_interval = output_intervals(self.case)
        snapshots, rows = Every(snapshot_interval, solver.time), Every(history_interval, solver.time)
        watches = Every(self.settings.watch_interval or history_interval, solver.time)
        rows_by_step = history_interval == math.inf
        watches_by_step = rows_by_step and self.settings.watch_interval is None

        finished = end.reached(solver.step, solver.time, solver.time_step)
        if fresh and self._put_out(0.0, finished, snapshot_due=True, row_due=True, watch_due=True):
            return 0.0
        while True:
            now = time.monotonic()
            if now >= reporter.next_update:
                reporter.update(now, solver.step, solver.time)
            request = solver.advance(self.requests.pending(now))
            step, simulated = solver.step, solver.time
            self.probes.add_step(solver.last_step)
            finished = end.reached(step, simulated, solver.time_step) or self._at_rest(solver.memory)
            round_step = step % _STEPS_A_ROW == 0
            snapshot_due = snapshots.due(simulated)
            row_due = round_step if rows_by_step else rows.due(simulated)
            watch_due = round_step if watches_by_step else watches.due(simulated)
            if request or finished or snapshot_due or row_due or watch_due:
                if self._put_out(request, finished, snapshot_due, row_due, watch_due):
                    return 0.0
                if request > stopping.CHECKPOINT:
                    return request

    def _put_out(
        self, request: float, finished: bool, snapshot_due: bool, row_due: bool, watch_due: bool
    ) -> bool:
        """All the output of the present step. True if the run has finished."""
        solver, output, watch = self.solver, self.output, self.settings.watch
        stopping_early = request > stopping.CHECKPOINT
        watched = watch is not None and (watch_due or finished)
        if solver.step > 0 and (request or finished or snapshot_due):
            solver.check()  # so that every snapshot but a blow-up's can be resumed from
        if row_due or watched or finished or stopping_early:
            row = output.measure(solver, self.probes)
            if watch is not None and watched and watching.show(watch, solver, row) and not finished:
                finished = True
                solver.check()
            if row_due or finished or stopping_early:
                output.add_row(row)
            if row_due:
                self.probes.start_row()
        if request or finished or snapshot_due:
            kind = Kind.REGULAR if finished or snapshot_due else Kind.STOP if stopping_early else Kind.CLOCK
            self.requests.snapshot_took(output.add_snapshot(solver, self.probes, kind, row_due))
        return finished

    def _with_snapshot(self, blow_up: BlowUp) -> BlowUp:
        with suppress(RunError), np.errstate(all="ignore"):  # the blow-up matters more than a full disk
            self.output.add_snapshot(self.solver, self.probes, Kind.BLOW_UP, history_due=False)
            path = self.folder.snapshot_path(self.solver.step, Kind.BLOW_UP)
            return BlowUp(f"{blow_up}\nA snapshot of that step, to look at, is {path}")
        return blow_up

    def _say_where(self, count: int) -> None:
        folder, say = self.folder, self.reporter.say
        say(f"  snapshots  {folder.snapshots}  (in ParaView, open {folder.series})")
        say(f"  history    {folder.history.path}")
        say(f"  log        {folder.log}")
        if self.settings.picture and count > _MOST_PARTICLES_DRAWN:
            say(f"  picture    none, at this size: `parsph plot {folder.path}` draws some")
        elif self.settings.picture:
            with self.world.together():
                if self.world.rank == 0:
                    self._draw()

    def _draw(self) -> None:
        try:
            from parsph.post.plotting import overview

            self.reporter.say(f"  picture    {overview(self.folder.path)}")
        except Exception as error:  # the run itself is complete, and a job script must not take it for failed
            self.reporter.warn(f"no picture could be drawn: {error}")


def _or_never(limit: float | None) -> float:
    return math.inf if limit is None else limit
