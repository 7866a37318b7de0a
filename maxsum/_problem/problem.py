"""A problem as solvers see it: maximised scores in flat read-only arrays, and no names."""

import functools
from typing import Any, NamedTuple

import attrs
import numpy as np

from .._arrays import (
    DENSE,
    EPSILON,
    FORBIDDEN,
    Flags,
    Floats,
    Incidence,
    Ints,
    Model,
    frozen,
    offsets_of,
)
from .._common.checks import WHOLE_LIMIT
from .._common.ragged import Ragged, ragged_view
from .._messages import edges as edge_kernels
from .._messages.decoding import decode
from .._messages.dispatch import prepare_senders
from .._messages.potentials import KINDS
from .._messages.potentials.summed import SUMMED
from .._messages.rounding import EXACT_INTEGERS, raised
from .chains import Chain
from .edge_scores import EdgeScores
from .rows import NO_ROWS, Rows, excess, heaviest, most_excess, selected, states_of, total_penalty
from .skeleton import Skeleton
from .sparse_tables import LargerFactor

_MOST_MERGED = 2e7  # table entries
_FORBIDDING = [kind.code for kind in KINDS if kind.forbids]
_KEEPING_SCORES = [DENSE, *(kind.code for kind in KINDS if kind.keeps_scores)]
_IS_TABLE = np.isin(np.arange(256), [DENSE, *(kind.code for kind in KINDS if kind.is_table)])
_NO_TABLES = frozen(np.empty(0))


class Objective(NamedTuple):
    """What lies between a sum of maximised terms and the value that a user sees."""

    sign: float = 1.0
    constant: float = 0.0  # this and the floor are maximised too
    floor: float = FORBIDDEN
    rounded: bool = False  # whether a file's whole numbers were too large for float64 to hold

    def in_sense(self, scores: Floats) -> Floats:
        """Turn maximised scores into the user's."""
        return scores if self.sign > 0 else 0 - scores

    def admit(self, score: float, magnitude: float) -> float:
        """Add the constant. The total must beat the floor by more than decimals lose in binary."""
        total = score + self.constant
        rounding = min(4 * EPSILON * (magnitude + abs(self.constant)), 0.5)
        return total if total - self.floor > rounding else FORBIDDEN


class Original(NamedTuple):
    """What a problem with auxiliary variables stands for: terms on the variables before those.

    These are the user's own, and then the partial sums of any constraints that became chains.
    """

    pairwise: "Problem"
    larger: tuple[LargerFactor, ...]  # the links of the chains come first
    chains: tuple[Chain, ...] = ()

    @property
    def links(self) -> tuple[LargerFactor, ...]:
        """Those of the larger factors that belong to chains."""
        return self.larger[: sum(len(chain.steps) for chain in self.chains)]


@attrs.frozen(eq=False)
class Problem:
    """Scores on a skeleton, with what is derived from them computed on first use."""

    skeleton: Skeleton
    unary: Floats = attrs.field(converter=frozen)
    edge_scores: EdgeScores
    objective: Objective = Objective()
    rows: Rows = NO_ROWS
    # It is set if the last variables are auxiliaries. Their scores must then not change.
    original: Original | None = None

    @classmethod
    def from_tables(cls, skeleton: Skeleton, unary: Floats, tables: Floats) -> "Problem":
        """Build a problem whose dense tables lie one after another, in the order of the edges."""
        starts = offsets_of(skeleton.table_sizes)[:-1]
        edge_scores = EdgeScores(np.zeros(len(starts), np.uint8), starts, tables, np.empty(0))
        return cls(skeleton, unary, edge_scores)

    @property
    def num_variables(self) -> int:
        """The number of variables, n."""
        return len(self.skeleton.offsets) - 1

    @property
    def num_original(self) -> int:
        """The number of variables that are no auxiliaries."""
        return (self.original.pairwise if self.original else self).num_variables

    @property
    def num_given(self) -> int:
        """The number of the user's own variables, which come first."""
        chains = self.original and self.original.chains
        return chains[0].first if chains else self.num_original

    @property
    def offsets(self) -> Ints:
        """Where each variable's states start, shape (n + 1,)."""
        return self.skeleton.offsets

    @property
    def sizes(self) -> Ints:
        """The number of states of each variable."""
        return self.skeleton.sizes

    @property
    def edges(self) -> Ints:
        """The pairs of variables, shape (m, 2)."""
        return self.skeleton.ends.reshape(-1, 2)

    @property
    def incidence(self) -> Incidence:
        """The ends at each variable."""
        return self.skeleton.incidence

    @property
    def has_rows(self) -> bool:
        """Whether it has linear constraints."""
        return len(self.rows.limits) > 0

    @functools.cached_property
    def table_entries(self) -> int:
        """How many pairs of states lie on the edges whose messages look at every pair."""
        return int(self.skeleton.table_sizes @ _IS_TABLE[self.edge_scores.kinds])

    @functools.cached_property
    def soft_penalties(self) -> Floats:
        """The penalties of the soft rows."""
        return np.asarray(self.rows.penalties[self.rows.penalties < np.inf])

    @functools.cached_property
    def binding(self) -> "Problem":
        """The same problem, less the rows that cost nothing or that no allowed states can break."""
        rows = self.rows
        allowed = self.unary[states_of(rows, self.offsets)] > FORBIDDEN
        kept = (most_excess(rows, allowed) > 0) & (rows.penalties > 0)
        return self if kept.all() else attrs.evolve(self, rows=selected(rows, kept))

    @property
    def is_binary(self) -> bool:
        """Whether each variable has two states."""
        return len(self.unary) == 2 * self.num_variables and self.skeleton.most_states == 2

    @functools.cached_property
    def forbids_pairs(self) -> bool:
        """Whether any edge may forbid a pair."""
        kinds, _, tables, parameters = self.edge_scores
        lowest = min(pool.min(initial=0) for pool in (tables, -np.abs(parameters)))
        return bool(lowest == FORBIDDEN or np.isin(kinds, _FORBIDDING).any())

    @functools.cached_property
    def forbids_any(self) -> bool:
        """Whether it may forbid a state or a pair."""
        return bool(self.unary.min(initial=0) == FORBIDDEN) or self.forbids_pairs

    @property
    def dtype(self) -> np.dtype[Any]:
        """The precision of the tables."""
        return self.edge_scores.tables.dtype

    @functools.cached_property
    def model(self) -> Model:
        """The scores, as kernels take them."""
        kinds, starts, tables, parameters = map(frozen, self.edge_scores)
        if len(parameters):
            prepare_senders(kinds, self.dtype)
        # Without tables their precision is idle, and must not cost a second compilation.
        tables = tables if len(tables) else _NO_TABLES
        return Model(
            self.offsets, self.unary, self.skeleton.ends, kinds, starts, tables, parameters
        )

    @functools.cached_property
    def integral(self) -> bool:
        """Whether all scores are integers, so that bounds may be rounded down."""
        if self.has_rows and np.any(self.soft_penalties % 1):
            return False
        return all(map(edge_kernels.all_integers, (self.unary, *self.edge_scores[2:])))

    @property
    def exact_below(self) -> float:
        """The size below which a sum of its scores is not rounded."""
        return EXACT_INTEGERS if self.integral else 0.0

    @functools.cached_property
    def smallest_score(self) -> float:
        """The least magnitude of any score but zero."""
        pools = self.unary, *self.edge_scores[2:]
        return min(float(np.abs(pool).min(initial=np.inf, where=pool != 0)) for pool in pools)

    @functools.cached_property
    def unit(self) -> float:
        """The step between values, if the scores were given as whole numbers; otherwise inf.

        Huge floats are whole too, but by accident, so they count only beside small scores.
        """
        kinds, _, tables, parameters = self.edge_scores
        are_scores = np.isin(kinds, _KEEPING_SCORES).all()
        pools = [self.unary, tables, self.soft_penalties] + [parameters] * bool(are_scores)
        sizes = np.abs(np.concatenate(pools))
        sizes = sizes[(sizes > 0) & (sizes < np.inf)]
        if not (self.integral and len(sizes)):
            return np.inf
        if self.objective.rounded:
            return 1.0
        if (least := sizes.min()) > 2**40 and sizes.max() > WHOLE_LIMIT:
            return np.inf
        return float(np.gcd.reduce(np.fmod(sizes, least).astype(np.int64), initial=int(least)))

    @property
    def merged(self) -> "Problem":
        """The same problem with one edge for each pair; the sums are rounded upwards."""
        return self if self.skeleton.repeats is None else self._summed

    @functools.cached_property
    def _summed(self) -> "Problem":
        repeats = self.skeleton.repeats
        edge_scores = self.edge_scores
        assert repeats is not None
        places = len(edge_scores.parameters) + offsets_of(
            repeats.skeleton.table_sizes[repeats.summed]
        )
        parameters = np.zeros(places[-1])
        parameters[: places[0]] = edge_scores.parameters
        edge_kernels.merge_tables(self.model, repeats.ends, places[repeats.groups], parameters)
        kinds = edge_scores.kinds[repeats.kept]
        starts = edge_scores.starts[repeats.kept]
        kinds[repeats.summed] = SUMMED.code
        starts[repeats.summed] = places[:-1]
        merged = EdgeScores(kinds, starts, edge_scores.tables, parameters)
        return attrs.evolve(self, skeleton=repeats.skeleton, edge_scores=merged)

    @property
    def pseudoforest(self) -> "Problem | None":
        """An equal problem of trees and lone cycles, if there is one. It merges only if it must."""
        if self.has_rows:
            return None
        if self.skeleton.is_pseudoforest:
            return self
        repeats = self.skeleton.repeats
        return self.merged if repeats and repeats.skeleton.is_pseudoforest else None

    @property
    def compact(self) -> "Problem":
        """The merged problem, unless the tables of its merged edges would be too large."""
        repeats = self.skeleton.repeats
        entries = repeats.skeleton.table_sizes[repeats.summed].sum() if repeats else 0
        return self.merged if entries <= _MOST_MERGED + 2 * len(self.edge_scores.tables) else self

    def dense(self, ends: Ints | None = None) -> Ragged:
        """Return flat float64 tables whose rows are the states at `ends`; by default, all edges."""
        ends = 2 * np.arange(len(self.edges)) if ends is None else ends
        places = offsets_of(self.skeleton.table_sizes[ends >> 1])
        tables = np.zeros(places[-1])
        edge_kernels.add_tables(self.model, ends, places[:-1], tables)
        return ragged_view(tables, places)

    def edges_by_table(self) -> Ragged:
        """Group the edges whose scores are stored once for all of them."""
        keys = np.stack([*self.edge_scores[:2], *self.sizes[self.edges].T])
        order = np.lexsort(keys)
        is_first = np.diff(keys[:, order], prepend=-1).any(axis=0)
        return ragged_view(order, np.append(np.flatnonzero(is_first), len(order)))

    def completed(self, assignment: Ints) -> Ints:
        """Give all later variables the states that the user's own call for."""
        if not self.original:
            return assignment
        whole = np.full(self.num_variables, -1, np.int64)
        whole[: self.num_given] = assignment[: self.num_given]
        for chain in self.original.chains:
            chain.fill_in(whole)
        auxiliaries = np.arange(self.num_original, len(whole), dtype=np.int32)
        silent = np.zeros(self.incidence.slots[-1])
        work = edge_kernels.workspace(self.skeleton.most_states)
        decode(self.model, self.incidence, silent, auxiliaries, whole, work)
        return whole

    @functools.cached_property
    def decoding_order(self) -> Ints:
        """The variables breadth first; but a chain's along it, so that its limits are met."""
        order = self.skeleton.breadth_first()
        if not (self.original and self.original.chains) or self.skeleton.is_pseudoforest:
            return order
        links = enumerate(self.original.links, self.num_original)
        walk = [(scope[0], link, *scope[1:]) for link, (scope, _) in links]
        order = np.append(walk, order).astype(np.int32)
        return order[np.sort(np.unique(order, return_index=True)[1])]

    def add_constant(self, unary: Floats, amount: float) -> None:
        """Raise every assignment's score, rounding upwards. The first variable carries it."""
        first = slice(self.sizes[0])
        unary[first] = raised(unary[first], amount)

    def best_states(self, scores: Floats) -> Ints:
        """Return for each variable its first state that has the highest of these scores."""
        firsts = self.offsets[:-1]
        is_top = scores == np.repeat(np.maximum.reduceat(scores, firsts), self.sizes)
        tops = np.flatnonzero(is_top)
        return np.asarray(tops[np.searchsorted(tops, firsts)] - firsts)

    def count_live(self, live: Flags) -> Ints:
        """Return the number of live states of each variable."""
        return np.add.reduceat(live, self.offsets[:-1], dtype=np.int64)

    def evaluate(self, assignment: Ints) -> tuple[float, float]:
        """Return an assignment's score, and the sum of its terms' magnitudes."""
        if not self.has_rows:
            return edge_kernels.evaluate(self.model, assignment)
        if (penalty := total_penalty(self.rows, assignment)) == np.inf:
            return FORBIDDEN, 0.0
        score, magnitude = edge_kernels.evaluate(self.model, assignment)
        return score - penalty, magnitude + penalty

    def nearness(self, assignment: Ints) -> tuple[float, float]:
        """Rank an assignment: by minus its violation, and then by the score of its other terms.

        A forbidden term counts 1. A hard row counts the moves that it needs at least, in fractions.
        """
        violation, score = edge_kernels.allowed_part(self.model, assignment)
        if not self.has_rows:
            return -violation, score
        over = excess(self.rows, assignment).clip(0)
        is_hard = self.rows.penalties == np.inf
        moves = float(np.sum(over / self._heaviest, where=is_hard))
        return -violation - moves, score - float(self.soft_penalties @ over[~is_hard])

    @functools.cached_property
    def _heaviest(self) -> Ints:
        return heaviest(self.rows)

    def rounding_of(self, score: float, magnitude: float) -> float:
        """Return how far a score from `evaluate` may be from the sum of its terms."""
        terms = self.num_variables + len(self.edges)
        # Penalties are products, and are added up apart from the other terms.
        share = 4 if self.has_rows and len(self.soft_penalties) else terms * EPSILON
        return EPSILON * (abs(score) + share * magnitude)

    def score(self, assignment: Ints) -> float:
        """Return the sum of an assignment's terms, without the constant."""
        return self.evaluate(assignment)[0]
