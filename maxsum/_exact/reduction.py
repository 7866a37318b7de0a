"""Smaller problems with the same optimum.

Every reduction is a substitution: each old variable becomes a function of one new variable, its
*host*. That covers dropping states, fixing a variable (host 0 has a single state), and variables
that follow a neighbour, be they leaves or tied to it by a hard constraint.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from .._compute.arrays import FORBIDDEN, ROOT, Flags, Floats, Ints, offsets_of, positions
from .._compute.edges import ceiling, workspace
from .._model.effort import pass_cost, slices
from .._model.encoding import Factors
from .._model.graph import FactorGraph
from .._model.incumbent import TOLERANCE
from .._model.skeleton import Skeleton
from .._model.structure import structure
from . import reduction_kernels as kernels
from . import unicyclic

_MOST_ENTRIES = 2e7  # in the dense tables of a reduced problem


class Reduction(NamedTuple):
    """A smaller graph, and the way back from it."""

    graph: FactorGraph
    mapping: kernels.Substitution
    leaders: Ints  # for each new variable but the first, the old one that it stands for

    def lift(self, assignment: Ints) -> Ints:
        """Turn an assignment of the smaller graph into one of the original, of equal score."""
        hosts, offsets, states = self.mapping
        return np.asarray(states[offsets[:-1] + assignment[hosts]], np.int64)

    def lower(self, assignment: Ints) -> Ints:
        """Turn an assignment that uses live states into one of the smaller graph, no worse."""
        sizes = self.graph.num_states[1:]
        states = self.mapping.states[positions(self.mapping.offsets[self.leaders], sizes)]
        found = np.flatnonzero(states == np.repeat(assignment[self.leaders], sizes)) + 1
        offsets, lowered = self.graph._skeleton.offsets, np.zeros(len(sizes) + 1, np.int64)
        variables = np.searchsorted(offsets, found, side="right") - 1
        lowered[variables] = found - offsets[variables]
        return lowered


def supported_states(graph: FactorGraph, live: Floats) -> Floats:
    """Return `live` with -inf for the states that arc consistency rules out."""
    live, skeleton, count = live.copy(), graph._skeleton, graph.num_variables
    queue = np.arange(count, dtype=np.int32), np.ones(count, bool)
    scratch = np.empty(skeleton.most_states), workspace(skeleton.most_states)
    kernels.remove_unsupported(graph._model, skeleton.incidence, live, *queue, *scratch)
    return live


def undominated_states(
    graph: FactorGraph, live: Floats, assignment: Ints
) -> Generator[float, None, None]:
    """Put -inf in `live` for dominated states, and move `assignment` off them."""
    skeleton = graph._skeleton
    arrays = graph._model, skeleton.incidence, live, assignment
    counts = _count_live(graph, live)[graph.edges]
    cost = pass_cost(graph) + 4e-8 * float(np.sum(counts[:, 0] * counts[:, 1]))
    for _ in range(10):
        removed = 0
        for low, high, spent in slices(graph.num_variables, cost):
            removed += kernels.remove_dominated(*arrays, low, high, workspace(skeleton.most_states))
            yield spent
        if removed <= np.count_nonzero(live > FORBIDDEN) // 100:
            return


def _count_live(graph: FactorGraph, live: Floats) -> Ints:
    return np.add.reduceat(live > FORBIDDEN, graph._skeleton.offsets[:-1], dtype=np.int64)


def affordable(graph: FactorGraph, live: Floats) -> bool:
    """Tell whether the dense tables over the live states, leaves aside, are small enough."""
    counts = _count_live(graph, live)
    counts[graph._skeleton.peeling.order] = 0
    return bool(np.sum(counts[graph.edges[:, 0]] * counts[graph.edges[:, 1]]) <= _MOST_ENTRIES)


def without_trees(graph: FactorGraph) -> Generator[float, None, Reduction]:
    """Let each leaf follow its parent, and fix the components that are trees."""
    peeling = graph._skeleton.peeling
    beliefs = unicyclic.absorb_trees(graph, unicyclic.scratch_for(graph))
    order = peeling.order[::-1]
    roots = order[peeling.up[order] == ROOT]
    states = positions(graph._skeleton.offsets[roots], graph.num_states[roots])
    owners = np.repeat(roots, graph.num_states[roots])
    ranked = np.lexsort((-beliefs[states], owners))
    kept = beliefs > FORBIDDEN
    kept[states[ranked][1:][owners[ranked][1:] == owners[ranked][:-1]]] = False
    return (
        yield from _substitute(graph, kept, beliefs, order[peeling.up[order] != ROOT], peeling.up)
    )


def without_poor_pairs(graph: FactorGraph, value: float) -> FactorGraph:
    """In a reduced graph, forbid the pairs that miss `value` even with all else at its best."""
    factors, firsts = graph._factors, graph._skeleton.offsets[:-1]
    tops = np.maximum.reduceat(factors.tables, factors.starts)
    magnitude = np.abs(tops).sum() + np.abs(np.maximum.reduceat(graph._unary, firsts)).sum()
    slack = ceiling(graph._model) - value + TOLERANCE * (float(magnitude) + abs(value))
    if not slack < -factors.tables.min(initial=0) + tops.max(initial=0):
        return graph
    least = np.repeat(tops - slack, graph._skeleton.table_sizes)
    tables = np.where(factors.tables < least, FORBIDDEN, factors.tables)
    return graph._with(graph._skeleton, graph._unary, factors._replace(tables=tables))


def without_followers(graph: FactorGraph) -> Generator[float, None, Reduction]:
    """Let each variable whose state a neighbour's decides follow that neighbour."""
    live = graph._unary.copy()
    up = np.full(graph.num_variables, ROOT, np.int32)
    kernels.find_followers(graph._model, live, up, np.zeros(len(up), bool))
    return (
        yield from _substitute(
            graph, live > FORBIDDEN, live, np.flatnonzero(up >= 0).astype(np.int32), up
        )
    )


def _substitute(
    graph: FactorGraph, kept: Flags, beliefs: Floats, followers: Ints, up: Ints
) -> Generator[float, None, Reduction]:
    """Keep some states, and let `followers`, leaders first, give their best by `beliefs`."""
    skeleton, model = graph._skeleton, graph._model
    firsts = skeleton.offsets[:-1]
    kept[firsts[~np.logical_or.reduceat(kept, firsts)]] = True  # stays forbidden, so infeasible
    counts = np.add.reduceat(kept, firsts, dtype=np.int64)
    leads = np.ones(len(counts), bool)
    leads[followers] = False
    leaders = np.flatnonzero(leads & (counts > 1))
    hosts = np.zeros(len(counts), np.int32)
    hosts[leaders] = 1 + np.arange(len(leaders))
    kernels.inherit_hosts(skeleton.ends, followers, up, hosts)
    sizes = np.concatenate([[1], counts[leaders]])

    offsets = offsets_of(sizes[hosts])
    mapping = kernels.Substitution(hosts, offsets, np.empty(offsets[-1], np.int32))
    chosen = np.flatnonzero(kept & np.repeat(leads, skeleton.sizes))
    places = positions(offsets[:-1][leads], counts[leads])
    mapping.states[places] = chosen - np.repeat(firsts[leads], counts[leads])
    kernels.follow(model, beliefs, followers, up, mapping, workspace(skeleton.most_states))

    first, second = hosts[skeleton.ends[::2]], hosts[skeleton.ends[1::2]]
    low, high = np.minimum(first, second).astype(np.int64), np.maximum(first, second)
    joins = (low > 0) & (low != high)
    pairs, index = np.unique(low[joins] * len(sizes) + high[joins], return_inverse=True)
    targets = np.full(len(joins), -1, np.int64)
    targets[joins] = 2 * index + (first > second)[joins]
    ends = np.stack(np.divmod(pairs, len(sizes)), axis=1).astype(np.int32).reshape(-1)
    smaller = Skeleton(offsets_of(sizes), ends)
    starts = offsets_of(smaller.table_sizes)
    unary, tables = np.zeros(smaller.offsets[-1]), np.zeros(starts[-1])
    kernels.substitute_unary(model, mapping, smaller.offsets, unary)
    for start, stop, cost in slices(len(targets), pass_cost(graph) + 1e-8 * len(tables)):
        new = smaller.offsets, unary, starts, tables
        kernels.substitute_edges(model, mapping, targets[start:stop], start, *new)
        yield cost
    return Reduction(_dense_graph(smaller, unary, tables), mapping, leaders)


def split(graph: FactorGraph) -> Iterator[tuple[FactorGraph, Ints]]:
    """Yield parts and their variables: all components with at most one cycle, then each other."""
    shape = structure(graph)
    loopy = shape.cycles > 1
    parts = (np.cumsum(loopy) * loopy)[shape.component]
    count, owners = int(np.count_nonzero(loopy)) + 1, parts[graph.edges[:, 0]]
    members, firsts = np.argsort(parts, kind="stable"), offsets_of(np.bincount(parts))
    edges, first_edges = (
        np.argsort(owners, kind="stable"),
        offsets_of(np.bincount(owners, minlength=count)),
    )
    numbering = (np.argsort(members) - firsts[parts]).astype(np.int32)
    for part in range(count):
        variables = members[firsts[part] : firsts[part + 1]]
        own, sizes = edges[first_edges[part] : first_edges[part + 1]], graph.num_states[variables]
        skeleton = Skeleton(offsets_of(sizes), numbering[graph.edges[own]].reshape(-1))
        unary = graph._unary[positions(graph._skeleton.offsets[variables], sizes)]
        yield _dense_graph(skeleton, unary, graph._dense(2 * own).values), variables


def _dense_graph(skeleton: Skeleton, unary: Floats, tables: Floats) -> FactorGraph:
    starts = offsets_of(skeleton.table_sizes)[:-1]
    return FactorGraph(
        skeleton, unary, Factors(np.zeros(len(starts), np.uint8), starts, tables, np.empty(0))
    )
