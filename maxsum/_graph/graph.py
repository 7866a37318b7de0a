"""The problem: variables with finitely many states, and scores on single states and on pairs."""

import functools
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal, Self, TypeVar

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _migration
from .._arrays import FORBIDDEN, Flags, Floats, Ints, frozen, positions
from .._common.checks import LARGEST_SCORE, as_numbers, check_choice, one_or_several
from .._common.ragged import Ragged, ragged_view
from .._compiler.simd import row
from .._problem.edge_scores import EdgeScores, join
from .._problem.lowering import Lowering
from .._problem.problem import Objective, Original, Problem
from .._problem.recognition import is_worth_a_look
from .._problem.rows import NO_ROWS, Rows, excess, joined
from .._problem.skeleton import Skeleton
from .._problem.sparse_tables import LargerFactor, as_plain, from_plain
from .comparisons import compared_by_name
from .constraint_rows import encode_constraints, violation_of
from .constraints import Constraint, Violation, is_hard, title_of
from .encoding import Pairwise, checked_ends, encode_pairwise, encode_unary
from .given_factors import encode_factors
from .grids import grid_edges, grid_weights
from .labels import aligned_tables, aligned_unary
from .names import Names, ordered
from .reading_back import (
    Factor,
    as_constraints,
    constraint_from_plain,
    constraint_to_plain,
    given_factors,
)
from .resolver import Resolver, locate, warn_of_two_readings
from .tabulation import arrays_from_names
from .weights import weighted

Sense = Literal["max", "min"]
_NO_SOURCES = frozen(np.empty(0, np.int64))


def sign_of(sense: str) -> float:
    """Return the factor that turns scores in this sense into maximised ones, and back."""
    check_choice(sense, "sense", ("max", "min"))
    return 1.0 if sense == "max" else -1.0


@attrs.frozen(eq=False, repr=False)
class FactorGraph:
    r"""A sum of unary and pairwise terms over discrete variables.

    .. math:: F(x) = c + \sum_i u_i(x_i) + \sum_{(i, j)} t_{ij}(x_i, x_j)

    Build one with `from_arrays`, `from_names`, `from_grid`, `maxsum.from_networkx` or
    `maxsum.read`; `with_factors` adds terms of three or more variables, and `with_constraints`
    limits on sums. A graph holds read-only copies of its input and never changes.

    See Also
    --------
    solve, read, from_qubo, from_networkx

    Examples
    --------
    >>> from maxsum import FactorGraph
    >>> graph = FactorGraph.from_arrays([[0, 1], [0, 1]], [(0, 1)], [[0, 2], [2, 0]])
    >>> graph.evaluate([0, 1])
    3.0
    """

    _problem: Problem
    _names: Names = Names()
    _larger: tuple[LargerFactor, ...] = ()
    # These two are already part of the scores. They are kept so that they apply to new ones too.
    _excluded: Flags | None = None  # the states that evidence rules out
    _weights: Floats | None = None  # the factor on each edge's scores
    _constraints: tuple[Constraint, ...] = ()  # as they were given; the problem has their rows
    _sources: Ints = _NO_SOURCES  # the place among those of each row's constraint

    @functools.cached_property
    def _resolver(self) -> Resolver:
        return self._names.resolver(self.num_variables)

    @functools.cached_property
    def _lowering(self) -> Lowering:
        names = [self._constraints[place].name for place in self._sources.tolist()]
        return Lowering(Original(self._problem, self._larger), dict(enumerate(names)))

    @classmethod
    def from_arrays(
        cls,
        unary: ArrayLike | Ragged,
        edges: ArrayLike,
        pairwise: Pairwise,
        sense: Sense = "max",
        *,
        constant: float = 0.0,
        limit: float | None = None,
        variables: Sequence[Hashable] | None = None,
        states: Sequence[Sequence[Hashable]] | None = None,
    ) -> Self:
        """Build a graph from arrays.

        Parameters
        ----------
        unary : array_like, shape (n, K), or a list of n 1-D arrays, or Ragged
            The score of each state. ``-inf`` forbids it (``+inf`` when minimising).
        edges : array_like of int, shape (m, 2)
            Pairs of distinct variables. Edges on the same pair add up. Any iterable of pairs will
            do, or a sparse matrix, of which only the pattern counts; one triangle if symmetric.
            They go by index, or else by :doc:`name </core/names>`.
        pairwise : array_like, shape (m, K, K) or (K, K), or a potential, or a list of m of them
            A table has a row for each state of its edge's first variable. One table is shared by
            all edges. A list may mix tables with potentials such as `Potts`.
        sense : {"max", "min"}
            Whether to maximise or minimise.
        constant : float
            Added to every assignment's value.
        limit : float, optional
            An assignment whose value is not strictly better than this is infeasible.
        variables, states : sequence, optional
            A name for each variable, and a sequence of names for each variable's states.

        Returns
        -------
        FactorGraph
        """
        if variables is not None:
            variables = ordered(variables, "variables")
            edges = Names(variables).edges(edges)
        objective = objective_for(sense, constant, limit)
        return built(cls, unary, edges, pairwise, objective, variables, states)

    @classmethod
    def from_names(
        cls,
        variables: Mapping[Any, int | Sequence[Hashable]],
        unary: Mapping[Any, Any] | None = None,
        pairwise: Mapping[Any, Any] | None = None,
        sense: Sense = "max",
        *,
        constant: float = 0.0,
        limit: float | None = None,
    ) -> Self:
        """Build a graph whose variables and states have names.

        Parameters
        ----------
        variables : mapping
            For each variable, the names of its states or how many there are.
        unary, pairwise : mapping, optional
            Scores, keyed by a variable or by a pair of them. Each is an array, a function of the
            states' names, or a mapping from states (or pairs) to scores with zero for the rest.
            A pair may also have a potential such as `Potts`.
        sense, constant, limit
            As for `from_arrays`.

        Returns
        -------
        FactorGraph

        Examples
        --------
        >>> from maxsum import FactorGraph
        >>> graph = FactorGraph.from_names(
        ...     {"shirt": ["red", "blue"], "tie": ["red", "blue"]},
        ...     unary={"shirt": {"blue": 1}},
        ...     pairwise={("shirt", "tie"): lambda shirt, tie: shirt != tie},
        ... )
        >>> graph.evaluate({"shirt": "blue", "tie": "red"})
        2.0
        """
        objective = objective_for(sense, constant, limit)
        states, scores, edges, tables = arrays_from_names(
            variables, unary or {}, pairwise or {}, objective.sign
        )
        return built(cls, scores, edges, tables, objective, [*variables], states)

    @classmethod
    def from_grid(
        cls,
        unary: ArrayLike,
        pairwise: Pairwise,
        sense: Sense = "max",
        *,
        diagonals: bool = False,
        weights: ArrayLike | Sequence[ArrayLike] | None = None,
    ) -> Self:
        """Build an image or a volume, in which each pixel is joined to its neighbours.

        Parameters
        ----------
        unary : array_like, shape (height, width, K) or (depth, height, width, K)
            The score of each state of each pixel.
        pairwise
            As for `from_arrays`, with the edges in the order of `grid_edges`.
        sense : {"max", "min"}
            Whether to maximise or minimise.
        diagonals : bool
            Whether a pixel has 8 neighbours rather than 4; in a volume, 26 rather than 6.
        weights : array_like, or a list of them, optional
            Factors on `pairwise`. With one image, an edge takes the mean of its two pixels. With
            one image for each direction of `grid_edges`, it takes that of its first pixel; the
            pixels without such an edge may be left out. With a number for each axis of `unary`,
            as for a scan whose slices lie far apart, it takes that of the axis along which it runs.

        Returns
        -------
        FactorGraph
            Reshape its assignments to the image's shape.
        """
        scores = as_numbers(unary, "unary")
        if scores.ndim not in (3, 4):
            raise ValueError(
                "unary must have shape (height, width, K) or (depth, height, width, K), "
                f"not {scores.shape}"
            )
        shape = scores.shape[:-1]
        factors = None if weights is None else grid_weights(weights, shape, diagonals)
        if factors is not None:
            pairwise = weighted(pairwise, factors)
        pixels = scores.reshape(math.prod(shape), scores.shape[-1])
        graph = cls.from_arrays(pixels, grid_edges(*shape, diagonals=diagonals), pairwise, sense)
        return cls(problem_of(graph), Names(grid=shape), weights=factors)

    def with_scores(
        self, *, unary: ArrayLike | Ragged | None = None, pairwise: Pairwise | None = None
    ) -> Self:
        """Return this graph with other scores, sharing all that is known of its structure.

        Parameters
        ----------
        unary, pairwise : optional
            As for `from_arrays`. What is left out stays as it is. Evidence still holds, and the
            weights of a grid's or a networkx graph's edges multiply the new `pairwise`.

        Returns
        -------
        FactorGraph
        """
        problem = self._problem
        sign = self._problem.objective.sign
        scores = problem.unary
        edge_scores = problem.edge_scores
        if unary is not None:
            if isinstance(unary, np.ndarray) and unary.ndim > 2:
                unary = self._names.flattened(unary, self.num_variables, "unary", trailing=1)
            scores, offsets, _ = encode_unary(aligned_unary(unary, *self._names[:2]), sign)
            if not np.array_equal(offsets, problem.offsets):
                raise ValueError("unary must keep the number of variables and each one's states")
            if self._excluded is not None:
                scores = np.where(self._excluded, FORBIDDEN, scores)
        if pairwise is not None:
            pairwise = _aligned(pairwise, problem.skeleton, self._names)
            if self._weights is not None:
                pairwise = weighted(pairwise, self._weights)
            edge_scores = encode_pairwise(pairwise, problem.skeleton, sign, self.dtype)
        return self._with(problem.skeleton, scores, edge_scores)

    def with_evidence(self, evidence: Mapping[Any, Hashable] | ArrayLike) -> Self:
        """Return this graph with some variables held to one state.

        Parameters
        ----------
        evidence : mapping, or array_like of int
            From variables to states: by name where the graph has names, else by index. An array
            has a state index for each variable or pixel, or -1 or None to leave it free. In a
            mapping, a pixel may be given as (row, column), or (slice, row, column).

        Returns
        -------
        FactorGraph
            Observed variables stay in assignments, and their scores in values.
        """
        return observed(self, *self._names.evidence(evidence, self.num_states))

    def with_edges(self, edges: ArrayLike, pairwise: Pairwise) -> Self:
        """Return this graph with more edges: the way to mix kinds of potential in bulk.

        Parameters
        ----------
        edges, pairwise
            As for `from_arrays`.

        Returns
        -------
        FactorGraph
        """
        return self._with_edges(self._names.edges(edges), pairwise)

    def with_constraints(self, constraints: Iterable[Constraint]) -> Self:
        """Return this graph with more constraints.

        An assignment that breaks a hard one is infeasible. A soft one takes its penalty.

        Parameters
        ----------
        constraints : iterable of Linear or Count
            They come after those that the graph has.

        Returns
        -------
        FactorGraph
        """
        problem = self._problem
        added = one_or_several(constraints)
        rows, places = encode_constraints(added, self._names, problem.sizes)
        return attrs.evolve(
            self,
            problem=attrs.evolve(problem, rows=joined([problem.rows, rows])),
            constraints=self._constraints + added,
            sources=np.append(self._sources, len(self._constraints) + places),
        )

    def with_factors(self, factors: Iterable[tuple[Any, Any]] | Mapping[Any, Any]) -> Self:
        """Return this graph with more terms, each on any number of variables.

        Parameters
        ----------
        factors : iterable of (variables, scores), or a mapping from tuples of variables to scores
            Variables go by name or by index. The scores are an array with an axis for each
            variable, a function of the states' names, or a mapping from tuples of states to
            scores with zero for the rest. ``-inf`` forbids a tuple (``+inf`` when minimising).

        Returns
        -------
        FactorGraph
            A factor of one variable is added to its `unary` scores, and one of two to the `edges`.

        Raises
        ------
        ValueError
            If a factor is too large: see :doc:`/core/factors`.

        Examples
        --------
        >>> from maxsum import FactorGraph
        >>> bits = FactorGraph.from_names(dict.fromkeys("abc", 2))
        >>> parity = bits.with_factors([(["a", "b", "c"], lambda a, b, c: (a + b + c) % 2)])
        >>> parity.evaluate({"a": 1, "b": 1, "c": 1})
        1.0
        """
        unary, edges, tables, larger = encode_factors(factors, self._names, self._problem)
        problem = attrs.evolve(self._problem, unary=unary)
        graph = attrs.evolve(self, problem=problem, larger=(*self._larger, *larger))
        return graph._with_edges(edges, tables) if edges else graph  # noqa: SLF001

    @property
    def sense(self) -> Sense:
        """``"max"`` or ``"min"``."""
        return "max" if self._problem.objective.sign > 0 else "min"

    @property
    def num_variables(self) -> int:
        """The number of variables, n."""
        return self._problem.num_variables

    @property
    def num_states(self) -> NDArray[np.int64]:
        """The number of states of each variable, shape (n,)."""
        return self._problem.sizes

    @property
    def edges(self) -> NDArray[np.int32]:
        """The edges as they were given, shape (m, 2)."""
        return self._problem.edges

    @property
    def scopes(self) -> list[tuple[int, ...]]:
        """The indices of the variables of each factor that has three or more."""
        return [factor.scope for factor in self._larger]

    @property
    def factors(self) -> list[Factor]:
        """The variables and scores of each factor that has three or more, as for `with_factors`.

        Scores that were an array or a function come as an array. Others come as a dictionary, whose
        attribute ``default`` is the score of the tuples that it leaves out.
        """
        return list(given_factors(self._larger, self._names, self._problem))

    @property
    def constraints(self) -> list[Constraint]:
        """Each `Linear` and `Count`, as it was given."""
        return list(self._constraints)

    @property
    def unary(self) -> Ragged:
        """The float64 scores of each variable's states."""
        return ragged_view(
            self._problem.objective.in_sense(self._problem.unary), self._problem.offsets
        )

    @property
    def constant(self) -> float:
        """The term that depends on no variable."""
        objective = self._problem.objective
        return objective.sign * objective.constant + 0.0

    @property
    def limit(self) -> float | None:
        """The value that a feasible assignment must beat, if there is one."""
        objective = self._problem.objective
        return None if objective.floor == FORBIDDEN else objective.sign * objective.floor

    @property
    def dtype(self) -> np.dtype[Any]:
        """The precision of the tables and of BP's messages: float32 or float64."""
        return self._problem.dtype

    @property
    def variables(self) -> Sequence[Hashable]:
        """The variables' names; their indices if they have none."""
        return self._names.variables or range(self.num_variables)

    def states(self, variable: int) -> Sequence[Hashable]:
        """Return the names of a variable's states, or their indices. It goes by index or name.

        Parameters
        ----------
        variable : int or name
            Whose states.
        """
        named = self._resolver.named(variable)
        if not isinstance(variable, int | np.integer) or variable >= self.num_variables:
            return states_of(self, self._resolver.one(variable, "states"))
        own = states_of(self, variable)
        if named is not None and states_of(self, named) != own:
            warn_of_two_readings("states", variable)
        return own

    def table(self, edge: int) -> NDArray[np.float64]:
        """Return the scores of the edge with this index, with a row for each first state.

        Parameters
        ----------
        edge : int
            A row of `edges`.
        """
        edge = range(len(self.edges))[edge]
        table = self._problem.dense(np.array([2 * edge]))[0]
        return self._problem.objective.in_sense(table).reshape(self.num_states[self.edges[edge]])

    def label(self, assignment: ArrayLike) -> dict[Hashable, Hashable]:
        """Turn state indices, shape (n,), into a mapping from variables' names to states' names.

        Parameters
        ----------
        assignment : array_like of int, shape (n,)
            As in a `Result`.
        """
        indices = np.asarray(assignment) if isinstance(assignment, list | tuple) else assignment
        chosen = states_in(self, indices).tolist()
        named = enumerate(self.variables)
        gaps = set(placeholders_in(self).tolist())
        return {name: states_of(self, i)[chosen[i]] for i, name in named if i not in gaps}

    def evaluate(self, assignment: ArrayLike | Mapping[Any, Hashable]) -> float:
        """Compute an assignment's value in float64, in the graph's own sense.

        Parameters
        ----------
        assignment : array_like of int, shape (n,), or mapping
            State indices, in an image's shape if you like, or a mapping like
            the one that `label` returns.

        Returns
        -------
        float
            Infinite if the assignment is infeasible.
        """
        problem = problem_of(self)
        states = problem.completed(states_in(self, assignment))
        score = problem.objective.admit(*problem.evaluate(states))
        return problem.objective.sign * score + 0.0

    def violations(self, assignment: ArrayLike | Mapping[Any, Hashable]) -> list[Violation]:
        """List the constraints that an assignment breaks, hard or soft, in the order given.

        Parameters
        ----------
        assignment : array_like of int, shape (n,), or mapping
            As for `evaluate`.

        Returns
        -------
        list of Violation
            Forbidden states and tuples are scores, and so are not listed.

        Examples
        --------
        >>> from maxsum import Count, FactorGraph
        >>> bits = FactorGraph.from_names(dict.fromkeys("abc", 2))
        >>> graph = bits.with_constraints([Count(["a", "b", "c"], 1, upper=1, name="just one")])
        >>> [(each.constraint.name, each.amount) for each in graph.violations([1, 1, 1])]
        [('just one', 2.0)]
        """
        return list(broken_by(self, states_in(self, assignment)).values())

    def __repr__(self) -> str:
        return (
            f"<FactorGraph: {self.sense}imise over {self.num_variables} variables of up to "
            f"{self._problem.skeleton.most_states} states, {len(self.edges)} edges"
            f"{f', {len(self._larger)} larger factors' * bool(self._larger)}"
            f"{', with constraints' * self._problem.has_rows}>"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # Arrays and built-in types alone, so that no pickle depends on where our classes are.
        problem = self._problem
        gaps = self._names.unlisted is not None
        least_version = 4 if self._larger or self._constraints else 3 if gaps else 1
        state = {
            "version": least_version,
            "skeleton": (problem.offsets, problem.skeleton.ends),
            "unary": problem.unary,
            "factors": tuple(problem.edge_scores),
            "objective": tuple(problem.objective),
            "names": tuple(self._names)[: 3 + gaps],
            "rows": tuple(problem.rows),
            "larger": as_plain(self._larger),
            "excluded": self._excluded,
            "weights": self._weights,
            "constraints": [constraint_to_plain(each) for each in self._constraints],
            "sources": self._sources,
        }
        return _migration.blank_graph, () if type(self) is FactorGraph else (type(self),), state

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = _migration.graph_state(stored)
        skeleton = Skeleton(*state["skeleton"])
        edge_scores = EdgeScores(*state["factors"])
        rows = _stored_rows(*state.get("rows", NO_ROWS))
        problem = Problem(
            skeleton, state["unary"], edge_scores, Objective(*state["objective"]), rows
        )
        names = Names(*state["names"])
        larger = from_plain(state.get("larger", ()))
        kept = state.get("excluded"), state.get("weights")
        if "constraints" in state:
            constraints = tuple(map(constraint_from_plain, state["constraints"]))
        else:
            constraints = as_constraints(rows, names.variables or range(problem.num_variables))
        sources = state.get("sources", np.arange(len(rows.limits)))
        FactorGraph.__init__(self, problem, names, larger, *kept, constraints, sources)

    def _with_edges(self, edges: ArrayLike, pairwise: Pairwise) -> Self:
        """Add edges that are given by index."""
        problem = self._problem
        added = Skeleton(problem.offsets, checked_ends(edges, self.num_variables))
        pairwise = _aligned(pairwise, added, self._names)
        edge_scores = encode_pairwise(pairwise, added, problem.objective.sign, self.dtype)
        skeleton = Skeleton(added.offsets, np.concatenate([problem.skeleton.ends, added.ends]))
        graph = self._with(skeleton, problem.unary, join([problem.edge_scores, edge_scores]))
        if self._weights is None:
            return graph
        return attrs.evolve(
            graph, weights=np.append(self._weights, np.ones(len(edge_scores.kinds)))
        )

    def _with(self, skeleton: Skeleton, unary: Floats, edge_scores: EdgeScores) -> Self:
        problem = Problem(skeleton, unary, edge_scores, self._problem.objective, self._problem.rows)
        if edge_scores is not self._problem.edge_scores:
            problem = compared_by_name(problem, self._names.states)
        return attrs.evolve(self, problem=problem)


Graph = TypeVar("Graph", bound=FactorGraph)


def _stored_rows(*fields: Any) -> Rows:
    """Before version 4 there were no penalties, and all rows were hard."""
    if len(fields) < len(Rows._fields):
        fields = *fields, np.full(len(fields[-1]), np.inf)
    return Rows(*map(frozen, fields))


def objective_for(sense: str, constant: float, limit: float | None) -> Objective:
    """Check what a user says of the objective."""
    sign = sign_of(sense)
    if not abs(constant) <= LARGEST_SCORE[8]:
        raise ValueError(f"constant must be finite, not {constant!r}")
    if limit is not None and math.isnan(limit):
        raise ValueError("limit must not be NaN")
    return Objective(sign, sign * float(constant), FORBIDDEN if limit is None else sign * limit)


def built(
    kind: type[Graph],
    unary: ArrayLike | Ragged,
    edges: ArrayLike,
    pairwise: Pairwise,
    objective: Objective,
    variables: Sequence[Hashable] | None,
    states: Sequence[Sequence[Hashable]] | None,
) -> Graph:
    """Do the work of `FactorGraph.from_arrays`, for edges that are given by index."""
    is_plain = variables is states is None and type(unary) is type(pairwise) is np.ndarray
    ordered = unary if is_plain else aligned_unary(unary, variables, states)
    scores, offsets, dtype = encode_unary(ordered, objective.sign)
    skeleton = Skeleton(offsets, checked_ends(edges, len(offsets) - 1))
    if is_plain:  # a small problem is solved in less time than names take to look for
        edge_scores = encode_pairwise(pairwise, skeleton, objective.sign, dtype)
        return kind(Problem(skeleton, scores, edge_scores, objective))
    names = Names.checked(variables, states, skeleton.sizes)
    pairwise = _aligned(pairwise, skeleton, names, unary)
    edge_scores = encode_pairwise(pairwise, skeleton, objective.sign, dtype)
    problem = Problem(skeleton, scores, edge_scores, objective)
    return kind(compared_by_name(problem, names.states), names)


def _aligned(pairwise: Any, skeleton: Skeleton, names: Names, unary: Any = None) -> Any:
    edges = skeleton.ends.reshape(-1, 2)
    return aligned_tables(pairwise, edges, names.variables, names.states, unary)


def observed(graph: Graph, variables: Ints, states: Ints) -> Graph:
    """Hold some variables to some states, both by index."""
    problem = graph._problem  # noqa: SLF001
    earlier = graph._excluded  # noqa: SLF001
    firsts = problem.offsets[variables]
    excluded = np.zeros(len(problem.unary), bool)
    excluded[positions(firsts, problem.sizes[variables])] = True
    excluded[firsts + states] = False
    if earlier is not None:
        excluded |= earlier
    problem = attrs.evolve(problem, unary=np.where(excluded, FORBIDDEN, problem.unary))
    return attrs.evolve(graph, problem=problem, excluded=excluded)


def states_of(graph: FactorGraph, variable: int) -> Sequence[Hashable]:
    """Return the names of the states of the variable with this index."""
    return graph._names.states_of(variable, graph.num_states)  # noqa: SLF001


def order_in(graph: FactorGraph, order: Any) -> Any:
    """Return the indices of the variables that an order lists."""
    if order is None or not graph._names.variables:  # noqa: SLF001
        return order
    return locate(order, graph.variables, where="order")


def _check_graph(graph: FactorGraph) -> None:
    if not isinstance(graph, FactorGraph):
        raise TypeError(f"graph must be a FactorGraph, not a {type(graph).__name__}")


def lowering_of(graph: FactorGraph) -> Lowering:
    """Return the forms in which solvers can have a graph."""
    _check_graph(graph)
    return graph._lowering  # noqa: SLF001


def problem_of(graph: FactorGraph) -> Problem:
    """Return the form that keeps constraints as rows, with auxiliaries for any larger factors."""
    _check_graph(graph)
    problem = graph._problem  # noqa: SLF001
    is_changed = graph._larger or is_worth_a_look(problem)  # noqa: SLF001
    return lowering_of(graph).with_rows if is_changed else problem


def problem_to_search(graph: FactorGraph) -> Problem:
    """Return the same with the rows that can bind; or without any, if one pass then solves it."""
    _check_graph(graph)
    if not graph._problem.has_rows:  # noqa: SLF001
        return problem_of(graph)
    if lowering_of(graph).is_linear_time:
        return lowering_of(graph).pairwise
    problem = problem_of(graph)
    return problem.binding if problem.has_rows else problem


def original_of(graph: FactorGraph) -> Original:
    """Return a graph's terms as they were given, without auxiliary variables."""
    _check_graph(graph)
    return Original(graph._problem, graph._larger)  # noqa: SLF001


def sources_of(graph: FactorGraph) -> Ints:
    """Return for each row the place of its constraint among the graph's."""
    return graph._sources  # noqa: SLF001


def broken_by(graph: FactorGraph, states: Ints) -> dict[int, Violation]:
    """Return the violations of an assignment by index, under their places among the constraints."""
    places = np.unique(sources_of(graph)[excess(graph._problem.rows, states) > 0])  # noqa: SLF001
    context = graph._names, graph._resolver, graph.num_states, states  # noqa: SLF001
    constraints = graph.constraints
    return {place: violation_of(constraints[place], *context) for place in places.tolist()}


def describe_violations(graph: FactorGraph, states: Ints) -> list[str]:
    """Name each constraint that an assignment breaks, with the amount. The hard ones come first."""
    found = sorted(broken_by(graph, states).items(), key=lambda x: not is_hard(x[1].constraint))
    return [f"{title_of(each.constraint, place)} by {each.amount:g}" for place, each in found]


def with_unlisted(graph: FactorGraph, listed: Ints) -> FactorGraph:
    """Note that the indices but for these only keep the places of the others."""
    unlisted = np.flatnonzero(
        np.bincount(np.ravel(listed).astype(np.int64), minlength=graph.num_variables) == 0
    )
    names = graph._names  # noqa: SLF001
    return attrs.evolve(graph, names=names._replace(unlisted=unlisted)) if len(unlisted) else graph


def placeholders_in(graph: FactorGraph) -> Ints:
    """Return the unlisted variables, less those that have been given a term or evidence since."""
    problem = original_of(graph).pairwise
    unlisted = graph._names.unlisted  # noqa: SLF001
    if unlisted is None:
        return np.empty(0, np.int64)
    scored = np.flatnonzero(np.logical_or.reduceat(problem.unary != 0, problem.offsets[:-1]))
    used: list[Any] = [scored, problem.skeleton.ends, problem.rows.variables, *graph.scopes]
    uses = np.bincount(np.concatenate(used), minlength=graph.num_variables)
    return np.compress(uses[unlisted] == 0, unlisted)


def mended(graph: FactorGraph, start: ArrayLike | Mapping[Any, Hashable]) -> Ints:
    """Return a start, in which each state that is ruled out gives way to its variable's best."""
    problem = original_of(graph).pairwise
    states = states_in(graph, start)
    for variable in np.flatnonzero(problem.unary[problem.offsets[:-1] + states] == FORBIDDEN):
        states[variable] = row(problem.unary, problem.offsets, variable).argmax()
    return states


def states_in(graph: FactorGraph, assignment: ArrayLike | Mapping[Any, Hashable]) -> Ints:
    """Return a new array of valid state indices, from any form that `evaluate` takes."""
    return graph._names.assignment(assignment, graph.num_states)  # noqa: SLF001
