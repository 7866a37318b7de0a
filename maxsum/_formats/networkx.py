"""The way in from networkx, and the way out."""

from typing import Any

from .._model.graph import FactorGraph, Sense, problem_of


def from_networkx(
    network: Any, *, states: Any = None, pairwise: Any = None, sense: Sense | None = None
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
        For the nodes and edges that lack the attribute.
    sense : {"max", "min"}, optional
        Overrides the graph's attribute. With neither, the problem is maximised.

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
            variables[node] = [*unary[node]] if isinstance(unary[node], dict) else len(unary[node])
    tables = {(u, v): table for u, v, table in network.edges(data="pairwise", default=pairwise)}
    for pair, table in tables.items():
        if table is None:
            raise ValueError(f"edge {pair!r} has no 'pairwise' attribute; pass pairwise=")
    return FactorGraph.from_names(
        variables,
        unary,
        tables,
        sense or network.graph.get("sense", "max"),
        constant=network.graph.get("constant", 0.0),
        limit=network.graph.get("limit"),
    )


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

    merged, names = FactorGraph(problem_of(graph).merged), graph.variables
    network = nx.Graph(sense=graph.sense, constant=graph.constant, limit=graph.limit)
    for variable, scores in enumerate(graph.unary):
        network.add_node(names[variable], states=[*graph.states(variable)], unary=scores.copy())
    for edge, (first, second) in enumerate(merged.edges.tolist()):
        table = merged.table(edge)
        network.add_edge(names[first], names[second], pairwise=table if first < second else table.T)
    return network
