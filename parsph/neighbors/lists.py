"""Sorting a rank's particles into blocks, and building the blocks' lists."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from parsph.core.particles import Field, Floats, Layout, Particles
from parsph.jit.lanes.marks import WORD
from parsph.jit.lanes.neighbours import SLACK
from parsph.jit.lanes.stage import BLOCK_COLUMNS, Column
from parsph.neighbors.grid import Integers, cut_blocks, fit_grid, keys_of, packed, permute_rows
from parsph.neighbors.index import Index, Population
from parsph.neighbors.search import Rows, bound_blocks, nearest_other, search
from parsph.neighbors.sifting import BLOCKS_TOGETHER, GHOST, OF_ANOTHER_BODY, sift

_ROUNDING = 1 + 1e-6


@dataclass(frozen=True)
class Rules:
    """Who needs whom as a neighbour."""

    spacing: float
    ranges: Floats  # by axis, the periodic range, or two zeros
    reach: Floats  # by the body of a particle and of its neighbour; 0 where they ignore each other
    bonded: NDArray[np.bool_]  # by body: it has bonds, within `bond_reach` of its `reference` position
    bond_reach: float = 0.0
    self_contact: float = 0.0  # bonded particles of one body meet only from this reference distance on
    inner_bond_reach: float = 0.0  # if not 0, the reach between two particles that are not `outer`
    bonded_pairs: NDArray[np.bool_] | None = None  # by two bodies; by default each is bonded only to itself

    @property
    def periods(self) -> Floats:
        return self.ranges[:, 1] - self.ranges[:, 0]


@dataclass(frozen=True)
class _Bonded:
    """The solids' blocks as they were when their bonds were last searched for."""

    places: tuple[Floats, Integers]  # the id in each row, and the rows of each block
    spans: Integers
    mixed: Integers
    sees_ghosts: NDArray[np.bool_]


class NeighborLists:
    """A block's `candidates` are all that can come within reach while no particle moves by half the skin.

    They, and those of them that are `near` in this step, are marks in the list of the block's team.
    """

    def __init__(self, rules: Rules, widths: ArrayLike) -> None:
        """`widths` are the particles to a block, for all bodies or by body."""
        self.rules, self.widths = rules, np.zeros(len(rules.reach), np.int64) + np.asarray(widths)
        self.table: Integers = np.zeros((0, BLOCK_COLUMNS), np.int64)
        self.team_lists: Rows = np.empty(0, np.int32)
        self.candidates, self.near = np.zeros((2, 0), np.uint8)
        self.gathered: Rows = np.empty(0, np.int32)  # room for a stage's own use
        self.bonds: Rows = np.empty(0, np.int32)
        self.sees_ghosts = np.zeros(0, bool)
        self.seen = np.zeros(0, bool)  # by row: it may be in a list of `candidates`
        self.outer = np.zeros(0, bool)  # by block: its particles are on the surface of a solid
        self._starts: Integers = np.zeros(1, np.int64)
        self._teams: Integers = np.zeros(1, np.int64)  # the first block of each
        self._bonded: _Bonded | None = None

    def arrange(self, particles: Particles) -> None:
        """Reorders the owned rows by body, layer and place, and cuts them into blocks."""
        groups = self._groups(particles)[: particles.owned].astype(np.int64)
        points = packed(particles["position"])
        if self.rules.bonded.any():
            np.copyto(points, particles["reference"], where=self.rules.bonded[groups // 2, None])
        widths = np.repeat(self.widths, 2)
        shapes = widths.copy()
        if self.rules.inner_bond_reach and points.shape[1] == 3:
            shapes[1::2] = 8  # a surface cuts a thin column in too few particles to fill a block
        usual, *others = np.unique(shapes).tolist()
        keys = keys_of(points, *fit_grid(points, self.rules.spacing, usual))
        for shape in others:
            rows = (shapes == shape)[groups]
            keys[rows] = keys_of(points[rows], *fit_grid(points, self.rules.spacing, shape))
        del points
        order = np.argsort(keys, stable=True)  # this kind is quick on what is nearly in order
        if len(self.rules.reach) > 1 or self.rules.bonded.any():
            small = np.min_scalar_type(2 * len(self.rules.reach))
            order = order[np.argsort(groups[order].astype(small), stable=True)]
        keys, groups = keys[order], groups[order]
        permute_rows(particles.rows, order)
        starts = np.empty(len(keys) + 1, np.int64)
        self._starts = starts = starts[: cut_blocks(keys, groups, widths, starts) + 1].copy()
        self.table = np.zeros((len(starts) - 1, BLOCK_COLUMNS), np.int64)
        self.table[:, Column.FIRST], self.table[:, Column.COUNT] = starts[:-1], np.diff(starts)
        self.table[:, Column.BODY] = groups[starts[:-1]] // 2
        keys, groups = keys[starts[:-1]], groups[starts[:-1]]
        self.outer = groups % 2 == 1
        # Each block of a solid leaves out its own bonds.
        together = np.repeat(np.where(self.rules.bonded, 1, BLOCKS_TOGETHER), 2)
        teams = np.empty(len(keys) + 1, np.int64)
        self._teams = teams[: cut_blocks(keys, groups, together, teams) + 1]

    def _groups(self, particles: Particles) -> Rows:
        """By row: twice the body, and one more for an `outer` particle."""
        groups = 2 * particles.with_ghosts("body").astype(np.int32)
        return groups + (particles.with_ghosts("outer") > 0) if self.rules.inner_bond_reach else groups

    def build(self, particles: Particles, skin: float) -> None:
        """Finds the lists among the owned rows, as `arrange` left them, and the ghosts."""
        rules, block_bodies = self.rules, self.table[:, Column.BODY]
        among = Population.of(particles)
        self.sees_ghosts = np.zeros(len(self.table), bool)

        reference, reference_boxes = np.zeros((0, len(rules.ranges))), np.zeros((0, 2, len(rules.ranges)))
        if rules.bonded.any():
            reference = packed(particles.with_ghosts("reference"))
            reference_boxes = bound_blocks(reference, self._starts, rules.periods)
            layered = among._replace(bodies=self._groups(particles))
            self._find_bonds(layered, particles.with_ghosts("id"), reference, reference_boxes)

        points = packed(particles.with_ghosts("position"))
        boxes = bound_blocks(points, self._starts, rules.periods)
        reach = np.where(rules.reach > 0, (rules.reach + skin) * _ROUNDING, 0.0)
        leaders = self._teams[:-1]
        apart = np.where(rules.bonded, rules.self_contact / _ROUNDING, 0.0)
        unbonded = reference, reference_boxes[leaders] if len(reference) else reference_boxes, apart
        self.team_lists, spans = self._search(
            self.team_lists,
            bound_blocks(points, self._starts[self._teams], rules.periods),
            block_bodies[leaders],
            among.by_place(points, rules.spacing),
            reach,
            unbonded,
        )
        self._sift(spans, boxes, points, among.bodies, reach)

        at_seam = rules.bonded[block_bodies]
        for axis in np.flatnonzero(rules.periods):
            from_middle = np.abs(boxes[:, 0, axis] - rules.ranges[axis].mean()) + boxes[:, 1, axis]
            at_seam |= from_middle + reach.max() >= rules.periods[axis] / 2
        self.table[:, Column.AT_SEAM] = at_seam

    def _find_bonds(self, among: Population, ids: Floats, reference: Floats, boxes: Floats) -> None:
        """Bonds never change, so their lists hold for as long as the solids keep their rows and blocks."""
        rules, spans = self.rules, slice(Column.BONDS, Column.BONDS + 2)
        solid = rules.bonded[self.table[:, Column.BODY]]
        places = (
            np.where(rules.bonded[among.bodies // 2], 2 * ids + among.bodies % 2, -1.0),
            self.table[solid, : Column.BODY],
        )
        if self._bonded and all(map(np.array_equal, places, self._bonded.places)):
            self.table[solid, spans], self.sees_ghosts[solid] = self._bonded.spans, self._bonded.sees_ghosts
            self.table[solid, Column.MIXED] = self._bonded.mixed
            return
        pairs = np.diag(rules.bonded) if rules.bonded_pairs is None else rules.bonded_pairs
        by_layer = np.array(
            [[rules.inner_bond_reach or rules.bond_reach, rules.bond_reach], [rules.bond_reach] * 2]
        )
        reach = np.kron(pairs, by_layer * _ROUNDING)
        groups = 2 * self.table[:, Column.BODY] + self.outer
        index, unbonded = among.by_place(reference, rules.spacing), (reference, boxes, np.zeros(len(reach)))
        self.bonds, found = self._search(self.bonds, boxes, groups, index, reach, unbonded)
        self.table[:, spans], self.table[:, Column.MIXED] = found[:, :2], found[:, 3]
        self.sees_ghosts |= found[:, 2] >= self._starts[-1]
        self._bonded = _Bonded(
            places, self.table[solid, spans], self.table[solid, Column.MIXED], self.sees_ghosts[solid]
        )

    def _search(
        self,
        entries: Rows,
        boxes: Floats,
        bodies: Integers,
        index: Index,
        reach: Floats,
        unbonded: tuple[Floats, Floats, Floats],
    ) -> tuple[Rows, Integers]:
        """The entries of the boxes' lists, which may have needed a larger array, and their spans."""
        rules = self.rules
        blocks = np.flatnonzero((reach.max(axis=1) > 0)[bodies])
        spans, used = np.zeros((len(boxes), 4), np.int64), 0
        # Pages that are never written cost nothing, so the first guess is generous.
        guess = int(len(blocks) * min(2 * reach.max() / rules.spacing + 4, 16) ** len(rules.ranges)) + SLACK
        if len(entries) < guess // 2:
            entries = np.empty(guess, np.int32)
        while True:
            done, used = search(
                blocks, boxes, bodies, *index, rules.ranges, reach, unbonded, entries, used, spans
            )
            blocks = blocks[done:]
            if not len(blocks):
                return entries, spans
            entries, full = np.empty(2 * len(entries), np.int32), entries
            entries[:used] = full[:used]

    def _sift(self, team_spans: Integers, boxes: Floats, points: Floats, bodies: Rows, reach: Floats) -> None:
        table, busy = self.table, team_spans[:, 1] > 0
        table[:, Column.TEAM : Column.TEAM + 2] = np.repeat(team_spans[:, :2], np.diff(self._teams), axis=0)
        words = -(-table[:, Column.TEAM + 1] // WORD)
        table[:, Column.MARKS] = first_words = np.cumsum(words) - words
        if len(self.near) < 8 * words.sum():
            self.candidates, self.near = np.empty((2, 16 * words.sum()), np.uint8)
        self.gathered = np.empty(WORD * words.max(initial=0) + SLACK, np.int32)
        self.seen = np.zeros(len(points), bool)
        if busy.any():
            traits = sift(
                np.column_stack([self._teams[:-1], self._teams[1:]])[busy],
                team_spans[busy],
                self.team_lists,
                (boxes, table[:, Column.BODY].copy(), first_words),
                (points, bodies, self.seen),
                self._starts[-1],
                self.rules.periods,
                reach,
                self.candidates,
            )
            table[:, Column.MIXED] |= traits & OF_ANOTHER_BODY > 0
            self.sees_ghosts |= traits & GHOST > 0

    def body_rows(self) -> list[slice]:
        """The owned rows of each body, which are adjacent."""
        blocks = np.searchsorted(self.table[:, Column.BODY], np.arange(len(self.rules.reach) + 1))
        return [slice(first, last) for first, last in pairwise(self._starts[blocks].tolist())]

    def work(self) -> Floats:
        """For each owned particle, its share of the pairs that its block's last step went through."""
        lengths = self.table[:, Column.NEAR_COUNT] + self.table[:, Column.BONDS + 1]
        counts = self.table[:, Column.COUNT]
        # Whatever its width, a block takes one vector.
        return np.repeat(lengths * self.widths.min() / np.maximum(counts, 1), counts)


@cache
def warm_up() -> None:
    """Compiles the search, or loads it from the cache, by running it on two particles."""
    particles = Particles(Layout([Field("position", 2), Field("id"), Field("body")]), 2)
    particles["id"] = np.arange(2.0)
    lists = NeighborLists(Rules(1.0, np.zeros((2, 2)), np.ones((1, 1)), np.zeros(1, bool)), 4)
    lists.arrange(particles)
    lists.build(particles, 0.0)
    nearest_other(np.zeros((2, 2)), np.zeros(2), np.zeros(2), 0.0, np.zeros(2))
