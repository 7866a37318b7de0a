"""Every subsolver, and when it works."""

from .._bounds.clusters import Clusters
from .._bounds.cycles import FrustratedCycles
from .._bounds.gilmore_lawler import GilmoreLawler, SortedFlows
from .._bounds.linear_program import LinearProgram
from .._bounds.multipliers import Multipliers
from .._bounds.planes import UpperPlanes
from .._bounds.prices import Prices
from .._bounds.semidefinite import Semidefinite
from .._bounds.trws import Trws
from .._exact.aspiration import Aspiration
from .._exact.branch_and_bound import BranchAndBound, FirstSearch
from .._exact.cuts import MinimumCut, RoofDuality
from .._exact.elimination import Elimination, Refusal, TinyElimination
from .._exact.factors import FactorElimination, TinyFactorElimination
from .._exact.independent import IndependentSets
from .._exact.ordered import ConvexDescent, LayeredCut
from .._exact.squares import SumOfSquares
from .._exact.unicyclic import DynamicProgramming
from .._heuristics.annealing import Annealing
from .._heuristics.coarsening import Coarsening
from .._heuristics.core import Core
from .._heuristics.expansion import Expansion, SweepsAndExpansion
from .._heuristics.factors import FactorWalk
from .._heuristics.forests import ForestDescent, ForestSearch
from .._heuristics.kempe import KempeChains
from .._heuristics.kicks import Kicks
from .._heuristics.merging import Merging
from .._heuristics.neighbourhoods import Neighbourhoods
from .._heuristics.pairs import PairedMoves
from .._heuristics.partitions import PartitionCrossover
from .._heuristics.spins import SpinAnnealing
from .._heuristics.squeezing import Squeezing
from .._heuristics.swaps import Swaps
from .._heuristics.tabu import Tabu
from .._heuristics.weighting import RowWeighting
from .._presolve.penalties import Penalties
from .._presolve.presolve import Presolve
from .portfolio import Portfolio

_AT_ONCE = DynamicProgramming, TinyElimination, TinyFactorElimination, MinimumCut, ConvexDescent
_REDUCING = (
    SortedFlows,
    RoofDuality,
    LayeredCut,
    Trws,
    Expansion,
    ForestDescent,
    FactorElimination,
    Presolve,
    Elimination,
    Aspiration,
    FirstSearch,
)
_BOUNDS = (
    UpperPlanes,
    LinearProgram,
    Multipliers,
    SumOfSquares,
    Semidefinite,
    GilmoreLawler,
    FrustratedCycles,
    Prices,
    Clusters,
)
_SEARCHES = IndependentSets, BranchAndBound
_HEURISTICS = (  # the most promising first
    FactorWalk,
    Coarsening,
    PairedMoves,
    Core,
    RowWeighting,
    Swaps,
    Squeezing,
    SpinAnnealing,
    Annealing,
    Tabu,
    KempeChains,
    PartitionCrossover,
    Kicks,
    ForestSearch,
    Merging,
    Neighbourhoods,
)

# A part has no threads of its own, so its one heuristic takes turns in the rounds.
IN_PARTS = Portfolio(_AT_ONCE, (*_REDUCING, ForestSearch, *_BOUNDS), _SEARCHES)
DEFAULT = Portfolio(
    opening=(*_AT_ONCE, Penalties, SweepsAndExpansion),
    rounds=(*_REDUCING, *_BOUNDS),
    searches=_SEARCHES,
    heuristics=_HEURISTICS,
    inner=IN_PARTS,
)
_ELIMINATING = RoofDuality, LayeredCut, Trws, FactorElimination, Presolve, Elimination, Refusal
EXACT = Portfolio(
    opening=(*_AT_ONCE, SweepsAndExpansion),
    rounds=_ELIMINATING,
    inner=Portfolio(_AT_ONCE, _ELIMINATING),
)
