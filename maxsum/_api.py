"""The public names, which the package loads on first use."""

from ._batch import BatchResult, solve_batch
from ._formats import read, write, write_result
from ._graph import FactorGraph, grid_edges
from ._kernels.jit import kernel
from ._networkx import from_networkx, to_networkx
from ._potentials import Potts, Threshold, TruncatedLinear, TruncatedQuadratic
from ._ragged import Ragged
from ._result import Certificate, Progress, Result, Status
from ._solve import certify, solve
from ._solvers.ordering import TooLargeError
from ._solvers.propagation import BeliefPropagation
from ._solvers.unicyclic import max_marginals
from ._structure import Structure, structure

__all__ = [
    "BatchResult",
    "BeliefPropagation",
    "Certificate",
    "FactorGraph",
    "Potts",
    "Progress",
    "Ragged",
    "Result",
    "Status",
    "Structure",
    "Threshold",
    "TooLargeError",
    "TruncatedLinear",
    "TruncatedQuadratic",
    "certify",
    "from_networkx",
    "grid_edges",
    "kernel",
    "max_marginals",
    "read",
    "solve",
    "solve_batch",
    "structure",
    "to_networkx",
    "write",
    "write_result",
]
