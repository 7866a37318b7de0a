"""Every subsolver of the default method. Within each stage they take turns in this order."""

from .._bounds.clusters import Clusters
from .._bounds.cycles import FrustratedCycles
from .._bounds.gilmore_lawler import GilmoreLawler
from .._bounds.images import QuantisedTrws
from .._bounds.multipliers import Multipliers
from .._bounds.prices import Prices
from .._bounds.semidefinite import Semidefinite
from .._bounds.trws import Trws
from .._exact.branch_and_bound import BranchAndBound, FirstSearch
from .._exact.cuts import MinimumCut, RoofDuality
from .._exact.elimination import Elimination, Refusal, TinyElimination
from .._exact.factors import FactorElimination, TinyFactorElimination
from .._exact.independent import IndependentSets
from .._exact.squares import SumOfSquares
from .._exact.unicyclic import DynamicProgramming
from .._model.subsolver import Stage, Subsolver
from .._moves.annealing import Annealing
from .._moves.expansion import EarlyExpansion, Expansion
from .._moves.factors import FactorWalk
from .._moves.forests import ForestDescent, ForestSearch
from .._moves.kicks import Kicks
from .._moves.merging import Merging
from .._moves.neighbourhoods import Neighbourhoods
from .._moves.pairs import PairedMoves
from .._moves.partitions import PartitionCrossover
from .._moves.spins import SpinAnnealing
from .._moves.swaps import Swaps
from .._moves.tabu import Tabu
from .._presolve.penalties import Penalties
from .._presolve.presolve import Presolve

Kinds = tuple[type[Subsolver], ...]

SUBSOLVERS: Kinds = (
    DynamicProgramming,
    TinyElimination,
    TinyFactorElimination,
    MinimumCut,
    Penalties,
    QuantisedTrws,
    EarlyExpansion,
    RoofDuality,
    Trws,
    Expansion,
    ForestDescent,
    FactorElimination,
    Presolve,
    Elimination,
    FirstSearch,
    FactorWalk,
    PairedMoves,
    Swaps,
    SpinAnnealing,
    Annealing,
    Tabu,
    PartitionCrossover,
    Kicks,
    ForestSearch,
    Merging,
    Neighbourhoods,
    Multipliers,
    SumOfSquares,
    Semidefinite,
    GilmoreLawler,
    FrustratedCycles,
    IndependentSets,
    Prices,
    Clusters,
    BranchAndBound,
)
EXACT: Kinds = (
    *(kind for kind in SUBSOLVERS if kind.stage is Stage.OPENING),
    *(RoofDuality, Trws, FactorElimination, Presolve, Elimination, Refusal),
)
