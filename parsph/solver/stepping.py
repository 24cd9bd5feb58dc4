"""The time step, and the start and resumption of a run."""

import math
from collections.abc import Callable, Collection
from dataclasses import asdict, replace
from time import perf_counter
from typing import Any

import numpy as np

from parsph.core.errors import BlowUp
from parsph.core.particles import Particles
from parsph.parallel import Domain, Halo, World
from parsph.physics.module import Module
from parsph.physics.setting import Peak
from parsph.solver import observables
from parsph.solver.clock import Clock
from parsph.solver.diagnosis import blow_up, escape
from parsph.solver.engine import Engine
from parsph.solver.events import Events
from parsph.solver.ledger import Ledger
from parsph.solver.loads import Gauge
from parsph.solver.model import Model
from parsph.solver.rebuilding import Neighborhood
from parsph.solver.sub_steps import SubSteps

Notify = Callable[[str], None]

_HOPELESS = 8.0  # a given step over the stable one
_HIGHEST_MACH = 0.3


class Solver:
    """To be followed by `start` or `resume`. All methods but `field` and `rows_of` are collective.

    It is the `Host` of the modules' hooks.
    """

    def __init__(self, model: Model, world: World, owned: int, notify: Notify) -> None:
        program, setting = model.program, model.program.setting
        self.model, self.world, self._notify, self._modules = model, world, notify, program.modules
        self.clock = Clock(model.planned_step)
        self.memory: dict[str, Any] = {}
        self.particles = Particles(program.layout, owned)
        self.count = int(world.sum(owned))
        self.engine = engine = Engine(model, self.particles)
        self.constants, self.parts = engine.constants, engine.bodies
        self.neighborhood = Neighborhood(engine, Domain(world, setting.dimension, setting.periodic))
        self._observables = observables.Observables(engine)
        self.ledger = Ledger(self.particles, self._observables, world)
        self.point_fields = self._observables.point_fields
        self._saved = [field.name for field in program.layout.fields if field.saved]
        self.restart_fields = [name for name in self._saved if name not in (*self.point_fields, "position")]
        self.phase_seconds = dict.fromkeys(("drift", "reduction", "neighbours", "update", "force"), 0.0)
        self._lap_began = self._inverse_step = self.last_step = 0.0
        self._reach = float(model.rules.reach.max())
        self._near_squared = engine.constants["near_squared"]
        self._steps_in_tables = -1.0, -1.0
        self._driving = [m for m in self._modules if type(m).before_drift is not Module.before_drift]
        self._forced = [m for m in self._modules if type(m).after_force is not Module.after_force]
        self._following = [m for m in self._modules if type(m).after_step is not Module.after_step]
        self._rows: tuple[int, list[slice]] = (-1, [])
        self._warned: set[str] = set()
        self._sub_steps = SubSteps(self) if setting.sub_stepped else None
        self._stepping = (
            self._sub_steps.others if self._sub_steps else None
        )  # the bodies that take whole steps
        self.phase_seconds |= {"sub-steps": 0.0} if self._sub_steps else {}
        engine.compile(
            [phase for phase in program.phases if phase != "load" or model.probes_loads], world, notify
        )

    def advance(self, request: float = 0.0) -> float:
        """One step. Returns the greatest `request` of any rank, which rides in the step's one reduction."""
        around = self.neighborhood
        self._lap_began = perf_counter()
        if self.memory.pop("renewal_due", False):
            self.renew()
            self._lap("neighbours")
        if self._sub_steps:
            self._suit_step()  # it cannot be shortened once the solids have taken it
            self._sub_steps.take()
            self._lap("sub-steps")
        travel, speed, request = self._drift(request)
        if 2 * travel >= around.skin:
            around.rebuild(self.time_step, around.longest_bond() + speed * self.time_step, mid_step=True)
            speed = around.speed
        else:
            self.engine.publish(1, around.halo)  # positions and velocities
        self._lap("neighbours")
        self._update(speed * self.time_step)
        self._lap("update")
        self.engine.publish(2, around.halo)  # what the forces read
        self.engine.run("force", around.halo, self._stepping)
        if self._sub_steps:
            self.engine.run("couple")
        self._after_force(self.time_step)
        self._lap("force")
        self.clock.step += 1
        self.last_step = self.time_step
        for module in self._following:
            module.after_step(self)
        if not self.model.step_is_given:
            self.clock.lengthen_if_safe(self._inverse_step)
        return request

    def _drift(self, request: float) -> tuple[float, float, float]:
        """Moves the particles. Returns the greatest travel, speed and request of all ranks."""
        while True:
            self.engine.peaks.fill(0.0)
            self._move(self.time_step, self._stepping)
            self._lap("drift")
            peaks = self.engine.peaks.max(axis=1)  # ranks may differ in their number of lanes
            peaks[Peak.REQUEST] = request
            self.world.max_in_place(peaks)
            self._lap("reduction")
            travel, speed, self._inverse_step, mach, request, escaped, _ = peaks.tolist()
            if not travel < math.inf or self._hopeless(self._inverse_step):
                raise self.blow_up()
            if not self._shortened(self._inverse_step):
                break
            for module in self._modules:
                module.undo_drift(self)
        if mach > _HIGHEST_MACH:
            self.warn(
                "mach",
                f"the flow outruns the sound speed (Mach {mach:.2f}), so the fluid is too "
                "compressible: raise bulk_speed",
            )
        self.report_escape(escaped)
        return travel, speed, request

    def report_escape(self, mark: float) -> None:
        if mark and f"escape {mark}" not in self._warned:
            self.warn(f"escape {mark}", escape(self.model, self.particles, self.world, int(mark)))

    def _move(self, elapsed: float, only: list[int] | None = None) -> None:
        """`elapsed` is the time step, or 0 to find the forces without moving on."""
        self.set_time_step(elapsed)
        for module in self._driving:
            module.before_drift(self, self.time, elapsed)
        self.engine.run("drift", only=only)

    def _after_force(self, elapsed: float) -> None:
        for module in self._forced:
            module.after_force(self, self.time, elapsed)

    def set_time_step(self, elapsed: float) -> None:
        if (elapsed, self.time_step) == self._steps_in_tables:
            return
        self._steps_in_tables = elapsed, self.time_step
        self.constants["time_step"], self.constants["longest_step"] = self._steps_in_tables
        for module in self._modules:
            module.set_time_step(self, elapsed)

    def _lap(self, phase: str) -> None:
        began, self._lap_began = self._lap_began, perf_counter()
        self.phase_seconds[phase] += self._lap_began - began

    def reset_near(self, stride: float = 0.0) -> None:
        """Readies the lists `NEAR` for the stages that make them."""
        # A pair that is within reach at the middle of the step is at most one stride beyond it at the end.
        self._near_squared[0] = (self._reach + stride) ** 2 * (1 + 1e-12 * bool(stride))

    def _update(self, stride: float) -> None:
        self.reset_near(0.0 if self.model.program.setting.stabilized else stride)
        self.engine.run("update", self.halo, self._stepping)

    def _hopeless(self, inverse_step: float) -> bool:
        if self.model.step_is_given:
            return not inverse_step * self.time_step < _HOPELESS
        return not inverse_step * self.clock.shortest_step < 1

    def _shortened(self, inverse_step: float) -> bool:
        if not self.model.step_is_given:
            return self.clock.shorten_if_needed(inverse_step)
        if inverse_step * self.time_step > 1.5:
            self.warn(
                "step", f"time_step is likely to be unstable now: about {1 / inverse_step:.2g} is needed"
            )
        return False

    def start(self) -> None:
        """From particles in their first state."""
        particles = self.particles
        self.set_time_step(0.0)
        particles["half_velocity"] = particles["velocity"]
        self.rebuild()
        for module in self._modules:
            module.start(self)
        self.evaluate()
        for _ in range(2):
            # Now the work is known, and the ghosts need what was found at rest. One rank evaluates as
            # often, since that may change the last bit of a strained fluid.
            if self.world.size > 1:
                self.rebuild()
            self.evaluate()
        for module in self._modules:
            module.settle(self)
        self._suit_step()

    def _suit_step(self) -> None:
        """Shortens the step as the last forces ask."""
        bodies = self._stepping or range(self.parts.owned)
        paces = np.concatenate([self.particles["pace"][self.rows_of(body)] for body in bodies])
        inverse_step = float(self.world.max(np.nan_to_num(paces.max(initial=0.0), nan=np.inf, posinf=np.inf)))
        if not self._hopeless(inverse_step):  # otherwise the next drift reports it, and leaves a snapshot
            self._shortened(inverse_step)

    def resume(
        self, state: dict[str, Any], stored: Collection[str], read: Callable[[str], np.ndarray]
    ) -> None:
        """From what `state` gave, and the `stored` fields."""
        clock = {name: state[name] for name in asdict(self.clock)}
        self.clock = Clock(**clock)
        known = {*clock, *self.model.choices, "longest_bond"}
        self.memory = {name: value for name, value in state.items() if name not in known}
        particles, dimension = self.particles, self.model.program.setting.dimension
        for name in (name for name in self._saved if name in stored):
            particles[name] = observables.stored_form(name, read(name), dimension)
        particles["half_velocity"] = particles["velocity"]
        self.set_time_step(0.0)
        self.neighborhood.rebuild(self.time_step, state["longest_bond"])
        for module in self._modules:
            module.resume(self, set(self._saved).difference(stored))

    def state(self) -> dict[str, Any]:
        """All that a restart needs beside the particles."""
        bond = self.neighborhood.longest_bond()
        self.ledger.settle(self.memory)
        return {**self.model.choices, **asdict(self.clock), **self.memory, "longest_bond": bond}

    def rows_of(self, body: int) -> slice:
        if self._rows[0] != self.neighborhood.rebuilds:
            self._rows = self.neighborhood.rebuilds, self.engine.lists.body_rows()
        return self._rows[1][body]

    def run(self, phase: str) -> None:
        """A phase that is not of the step."""
        self.reset_near()
        self.engine.run(phase)

    def rebuild(self, whole_solids: bool = False) -> None:
        """New ghosts and lists. With `whole_solids`, a solid's neighbours include its own particles."""
        lists, around, rules = self.engine.lists, self.neighborhood, self.model.rules
        longest_bond = max(rules.bond_reach, around.longest_bond() if self.step else 0.0)
        lists.rules = replace(rules, self_contact=0.0) if whole_solids else rules
        around.rebuild(self.time_step, longest_bond)
        lists.rules = rules

    def renew(self) -> None:
        """Carries out the modules' births and removals."""
        around, setting = self.neighborhood, self.model.program.setting
        longest_bond = max(self.model.rules.bond_reach, around.longest_bond() if self.step else 0.0)
        renewals = [renewal for module in self._modules for renewal in module.renewals(self)]
        around.rebuild(
            self.time_step, longest_bond, Events(renewals, self.particles, setting, self.world, self.memory)
        )
        self.count = int(self.world.sum(self.owned))

    def evaluate(self, only: list[int] | None = None) -> None:
        """The forces of the present state. With `only`, the state of other bodies is left as it is."""
        self._move(0.0, only)
        self.engine.publish(1, self.halo)
        self.reset_near()
        self.engine.run("update", self.halo, only)
        self.engine.publish(2, self.halo)
        self.engine.run("force", self.halo, only)
        if self._sub_steps:
            self.engine.run("couple")
        if only is None:
            self._after_force(0.0)

    def gauge(self, body: int) -> Callable[[], tuple[Any, Any]]:
        """It gives the rows beside a wall, and a table with the loads that the wall exerts on them."""
        return Gauge(self.engine, body, [0.0] * self.model.program.setting.dimension).outputs

    @property
    def step(self) -> int:
        return self.clock.step

    @property
    def time_step(self) -> float:
        return self.clock.time_step

    @property
    def time(self) -> float:
        return self.clock.time

    @property
    def owned(self) -> int:
        return self.particles.owned

    @property
    def rebuilds(self) -> int:
        return self.neighborhood.rebuilds

    @property
    def skin(self) -> float:
        return self.neighborhood.skin

    @property
    def halo(self) -> Halo:
        return self.neighborhood.halo

    @property
    def pair_count(self) -> float:
        return float(self.engine.lists.work().sum())

    def warn(self, kind: str, text: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            self._notify(f"warning: at step {self.step} {text}")

    def blow_up(self) -> BlowUp:
        return blow_up(self.model, self.particles, self.world, self.clock)

    def check(self) -> None:
        """Raises `BlowUp` if the present state is not finite."""
        particles = self.particles
        sound = all(np.isfinite(particles[name]).all() for name in ("position", "velocity", "pace"))
        if not self.world.min(int(sound)):
            raise self.blow_up()

    def field(self, name: str, rows: np.ndarray | None = None) -> np.ndarray:
        """Of all owned particles, or of those in `rows`, which must rise."""
        return self._observables.field(name, slice(0, self.owned) if rows is None else rows)

    def lazy_field(self, name: str) -> observables.LazyField:
        return observables.LazyField(self._observables, name, self.owned)

    def totals(self) -> dict[str, float]:
        self.ledger.settle(self.memory)
        totals = self._observables.totals(self.world, self.ledger.total)
        for module in self._modules:
            module.add_totals(self, totals)
        return totals | {name: value for m in self._modules for name, value in m.columns(self).items()}
