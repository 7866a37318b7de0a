"""The way in from networkx, and the way out."""

from typing import Any

from .._arrays import Floats
from .._model.checks import as_numbers
from .._model.graph import FactorGraph, Sense, problem_of, refuse_constraints, refuse_larger_factors
from .._model.names import arrays_from_names
from .._model.potentials import Potential, for_each_edge, weighted


def from_networkx(
    network: Any,
    *,
    states: Any = None,
    pairwise: Any = None,
    sense: Sense | None = None,
    weight: str | None = None,
) -> FactorGraph:
    """Build a factor graph whose variables are the nodes of a networkx graph.

    Nodes may have the attributes ``states`` and ``unary``, and edges ``pairwise``, in the forms
    that `FactorGraph.from_names` takes. A table's rows belong to the edge's tail in a directed
    graph, and otherwise to the node that was added first.

    Parameters
    ----------
    network : networkx.Graph or networkx.DiGraph
        Its attributes ``sense``, ``constant`` and ``limit`` are used if it has them.
    states, pairwise : optional
        For the nodes and edges that lack the attribute. A potential may have a weight for each
        such edge, in the order of ``network.edges``.
    sense : {"max", "min"}, optional
        Overrides the graph's attribute. With neither, the problem is maximised.
    weight : str, optional
        The attribute by which each edge's scores are multiplied; 1 where an edge lacks it.

    Returns
    -------
    FactorGraph
    """
    if network.is_multigraph():
        raise ValueError("network is a multigraph; add up the tables of its parallel edges first")
    unary = {node: scores for node, scores in network.nodes(data="unary") if scores is not None}
    variables = dict(network.nodes(data="states", default=states))
    for node, own in variables.items():
        if own is None:
            if not hasattr(unary.get(node), "__len__"):
                raise ValueError(f"node {node!r} has no 'states' or 'unary'; pass states=")
            keyed = hasattr(unary[node], "keys")  # a dict, or a Series
            variables[node] = [*unary[node].keys()] if keyed else len(unary[node])
    pairs = list(network.edges)
    given = {(u, v): own for u, v, own in network.edges(data="pairwise") if own is not None}
    plain = [index for index, pair in enumerate(pairs) if pair not in given]
    if plain and pairwise is None:
        raise ValueError(f"edge {pairs[plain[0]]!r} has no 'pairwise' attribute; pass pairwise=")
    tables: Any
    names, scores, edges, tables = arrays_from_names(
        variables, unary, {pair: given.get(pair, pairwise) for pair in pairs}
    )
    weights = None if weight is None else _weights(network, weight)
    # One table or potential for many edges is passed whole, so that it is stored once.
    shared = len(plain) == len(pairs) > 0 and all(table is pairwise for table in tables)
    if shared:
        tables = pairwise if weights is None else weighted(pairwise, weights)
    else:
        if isinstance(pairwise, Potential):
            for index, own in zip(plain, for_each_edge(pairwise, len(plain)), strict=True):
                tables[index] = own
        if weights is not None:
            tables = [weighted(*each) for each in zip(tables, weights, strict=True)]
    return FactorGraph.from_arrays(
        scores,
        edges,
        tables,
        sense or network.graph.get("sense", "max"),
        constant=network.graph.get("constant", 0.0),
        limit=network.graph.get("limit"),
        variables=list(variables),
        states=names,
    )


def _weights(network: Any, attribute: str) -> Floats:
    found = [own for _, _, own in network.edges(data=attribute)]
    if found and all(own is None for own in found):
        raise ValueError(f"no edge has the attribute {attribute!r}")
    return as_numbers([1 if own is None else own for own in found], attribute).astype(float)


def to_networkx(graph: FactorGraph) -> Any:
    """Convert a factor graph to an undirected networkx graph that `from_networkx` reads back.

    Parameters
    ----------
    graph : FactorGraph
        Repeated edges are added up, and potentials become dense tables.

    Returns
    -------
    networkx.Graph
    """
    import networkx as nx

    refuse_constraints(graph, "a networkx graph")
    refuse_larger_factors(graph, "a networkx graph")
    merged, names = FactorGraph(problem_of(graph).merged), graph.variables
    network = nx.Graph(sense=graph.sense, constant=graph.constant, limit=graph.limit)
    for variable, scores in enumerate(graph.unary):
        network.add_node(names[variable], states=[*graph.states(variable)], unary=scores.copy())
    for edge, (first, second) in enumerate(merged.edges.tolist()):
        table = merged.table(edge)
        network.add_edge(names[first], names[second], pairwise=table if first < second else table.T)
    return network
