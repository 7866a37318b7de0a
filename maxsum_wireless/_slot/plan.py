"""What schedulers return."""

import attrs
import numpy as np

from .._common.checks import Array, Growing, later_field
from .._common.units import to_db
from .._network.links import Network, powers_of
from .._phy.regions import RateRegions
from .._phy.scheme import ProofModel


@attrs.frozen
class ModelCertificate:
    """A bound, with the model for which it holds.

    Attributes
    ----------
    model : {"true network", "rate grid", "dominant interferer"}
        ``"rate grid"`` is the true network with only the rates on the scheme's grid, so rates
        between those may do better. Optimal under the dominant-interferer model is not optimal for
        the true network.
    value : float
        The plan's utility in that model.
    bound : float
        No plan that the scheme allows has a higher utility in that model.
    optimal : bool
        Whether the plan is proved the best in that model: among the scheme's choices or, from
        `select_rates` and `select_powers`, to within the tolerance.
    """

    model: ProofModel
    value: float
    bound: float
    optimal: bool


@attrs.frozen(eq=False)
class Plan(Growing):
    """What each link does, and the rate that it gets with all interferers counted.

    Attributes
    ----------
    rates : ndarray, shape (n,)
        In bit/s/Hz.
    utility : float
        The sum over the links that are not in outage, less the costs of their choices.
    outage : ndarray of bool, shape (n,)
        The links that get no rate although the utility of that is ``-inf``; from `select_rates`
        also those that could carry none. Bounds hold among the plans with no more such links.
    choices : ndarray of int, shape (n,), or None
        Indices into `Scheme.choices`. Under `Subbands` with levels, this and `power` have the shape
        (n, subbands).
    power : ndarray, shape (n,), or None
        Each link's share of full power or, under round robin, of the time. It is None only where
        rates are chosen rather than powers.
    certificate : ModelCertificate or None
        What is known of how good the plan is.
    unmet : ndarray of bool, shape (n,), or None
        With `min_rates`, the links that fall short. Bounds hold among the plans in which the same
        links do.
    """

    rates: Array
    utility: float
    outage: Array
    choices: Array | None = None
    power: Array | None = None
    certificate: ModelCertificate | None = None
    unmet: Array | None = later_field()

    @property
    def active(self) -> Array:
        """Whether each link carries any rate, shape (n,)."""
        return self.rates > 0

    @property
    def bound(self) -> float:
        """A bound on the true utility of the plans that the scheme allows, or else ``inf``.

        If those are only the points of a rate grid, the certificate's ``model`` says so.
        """
        proof = self.certificate
        return proof.bound if proof and proof.model != "dominant interferer" else np.inf


@attrs.frozen(eq=False, kw_only=True)
class CellPlan(Plan):
    """A `Plan` for one slot of `Cells`.

    Its ``rates``, ``outage`` and ``unmet`` have an entry for each user. Its ``choices`` and
    ``power`` have one for each cell, which is 0 if the cell is silent.

    Attributes
    ----------
    served : ndarray of int, shape (cells,), or (cells, subbands) if there are several
        Each cell's user, or -1.
    """

    served: Array


@attrs.frozen
class LinkReport:
    """Why one link has its rate.

    Attributes
    ----------
    link : str or int
        Its label, or else its index.
    rate : float
        In bit/s/Hz.
    dominant : str, int or None
        The link whose transmitter it hears best, if it hears any.
    sinr_db : float
        With nothing cancelled. These three SINRs are before the gap.
    cancelled_sinr_db : float
        With the dominant interferer cancelled.
    interferer_sinr_db : float
        Of the dominant interferer's signal, with the link's own cancelled.
    cancels : bool
        Whether the rate needs the interferer to be decoded.
    limit : str
        What stops the rate from rising: ``"outage"``, ``"max rate"``, ``"own SINR"`` (cancelled),
        ``"reuse 1"``, ``"sum rate"`` (of both signals), or ``"decoded by <link>"``.
    """

    link: str | int
    rate: float
    dominant: str | int | None
    sinr_db: float
    cancelled_sinr_db: float
    interferer_sinr_db: float
    cancels: bool
    limit: str


@attrs.frozen(eq=False, kw_only=True)
class RatePlan(Plan):
    """A `Plan` from `select_rates`, which can explain itself.

    Attributes
    ----------
    regions : RateRegions
        The pairs of rates that each receiver can decode.
    """

    regions: RateRegions = attrs.field(repr=False)
    _network: Network = attrs.field(repr=False)
    _cap: float = attrs.field(repr=False)

    def report(self) -> list[LinkReport]:
        """Trace each link's rate to its cause."""
        network = self._network
        regions = self.regions
        rates = self.rates
        names = network.labels or range(network.num_links)
        cancels = rates > regions.reuse1 * (1 + 1e-12)
        ceiling = np.minimum(regions.highest(rates), self._cap)
        limits = np.select(
            [
                self.outage,
                ceiling >= self._cap,
                ceiling >= regions.own * (1 - 1e-6),
                ceiling <= regions.reuse1,
            ],
            ["outage", "max rate", "own SINR", "reuse 1"],
            "sum rate",
        ).tolist()
        allowed = np.minimum(regions.other, regions.total - rates)
        for victim in np.flatnonzero(cancels):
            link = network.dominant[victim]
            if allowed[victim] < ceiling[link] * (1 - 1e-9) and not self.outage[link]:
                ceiling[link] = allowed[victim]
                limits[link] = f"decoded by {names[victim]}"
        signal, strongest, rest = powers_of(network)
        sinrs = np.stack([network.sinr_db, to_db(signal / rest), to_db(strongest / rest)], axis=1)
        rows = zip(
            names,
            rates.tolist(),
            network.dominant,
            sinrs.tolist(),
            cancels.tolist(),
            limits,
            strict=True,
        )
        return [
            LinkReport(
                name, rate, names[other] if other >= 0 else None, raw, clear, theirs, decodes, limit
            )
            for name, rate, other, (raw, clear, theirs), decodes, limit in rows
        ]
