"""From a decision to its plan: the rates, and what is known of how good they are."""

import math
from typing import Any

import numpy as np

from .._common.checks import Array
from .decision import Decision, sending
from .judge import Claim, certificate
from .plan import CellPlan, ModelCertificate, Plan
from .task import Task


def _in_model(task: Task, chosen: Array, merit: tuple[int, float]) -> ModelCertificate:
    """Judge choices by the optimum of the dominant-interferer model."""
    best = task.model.optimum
    rates = task.model.rates(chosen)
    best_rates = task.model.rates(best)
    rank, value = task.merit(rates, Decision(chosen))
    best_rank, optimum = task.merit(best_rates, Decision(best))
    # A plan with links in outage has fewer terms than the optimum, so nothing bounds its sum.
    claim = Claim(optimum if rank == best_rank else math.inf, best_rank - rank)
    magnitude = task.magnitude(rates, Decision(chosen))
    as_modelled = merit[0] == rank and abs(merit[1] - value) <= 1e-9 * magnitude
    exact = task.phy.is_exact and as_modelled
    model = task.phy.proof_model if exact else "dominant interferer"
    return certificate(model, value, magnitude, claim)


def _in_models_of_bands(task: Task, chosen: Array) -> ModelCertificate:
    """Judge each band's choices in its own model. A weighted sum rate is their mean."""
    parts = []
    for band, own in enumerate(chosen.T):
        alone = task.in_band(band)
        parts.append(_in_model(alone, own, alone.judge(Decision(own))))
    is_exact = all(part.model == "true network" for part in parts)
    value, bound = np.mean([(part.value, part.bound) for part in parts], axis=0).tolist()
    is_optimal = all(part.optimal for part in parts)
    return ModelCertificate(
        "true network" if is_exact else "dominant interferer", value, bound, is_optimal
    )


def certificate_of(task: Task, decision: Decision, rates: Array) -> ModelCertificate | None:
    """Say what is known of how good a decision is, which gets these rates."""
    merit = task.merit(rates, decision)
    if decision.bound is not None:
        raised = task.merit(rates * (1 + decision.tolerance), decision)[1]
        claim = Claim(decision.bound, decision.higher_ranks, raised - merit[1])
        model = "true network" if decision.choices is None else task.phy.proof_model
        return certificate(model, merit[1], task.magnitude(rates, decision), claim)
    if decision.choices is None or task.has_cells or task.phy.cancels:
        return None
    if not task.phy.transmit.per_band:
        return _in_model(task, decision.choices, merit)
    return _in_models_of_bands(task, decision.choices) if task.splits_over_bands else None


def power_of(task: Task, decision: Decision) -> Array | None:
    """Return each link's or cell's share of full power, if the decision sets that."""
    if decision.choices is None or not task.phy.transmit.sets_power:
        return decision.power
    shares = task.phy.transmit.shares[decision.choices]
    return np.asarray(shares * sending(decision, shares))


def plan_of(task: Task, decision: Decision) -> Plan:
    """Rate a decision, and say what is known of how good it is."""
    decision = task.tidied(decision)
    rates = task.rates(decision)
    fields: dict[str, Any] = {
        "rates": rates,
        "utility": task.merit(rates, decision)[1],
        "outage": task.utility(rates) == -np.inf,
        "choices": decision.choices,
        "power": power_of(task, decision),
        "certificate": certificate_of(task, decision, rates),
        "unmet": None if task.minimums is None else rates < task.minimums,
    }
    return Plan(**fields) if decision.served is None else CellPlan(**fields, served=decision.served)
