"""One slot's decision to make, for links or for cells, and the one rule that rates it."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from .._common.caching import cached
from .._common.checks import Array
from .._network.cells import Cells, links_of, signal_of
from .._network.interference import Reception, by_band, receive
from .._network.links import Network
from .._network.store import wiring_of
from .._network.wiring import Wiring, picked
from .._phy.cancellation import feasible_rates
from .._phy.decoding import CancelAfterPower
from .._phy.receivers import rates_of_actions
from .._phy.regions import RateRegions
from .._phy.scheme import Phy, Scheme, altered, bind
from .._phy.utilities import Utility, beta_of, link_weights, magnitudes, total_of
from .decision import Decision, sending, served_in
from .link_model import LinkModel
from .run import Run

Merit = tuple[int, float]  # the rank, and then the utility


@attrs.define(eq=False, slots=False)  # one is made for each slot, and this is the quickest kind
class Task:
    """What every scheduler is given. What several of them need is computed once.

    A link is a cell with one user, which it always serves. So "user" below also means "link".
    """

    network: Any  # a `Network`, or `Cells`
    scheme: Scheme
    utility: Utility
    minimums: Array | None = None  # the rates that should be reached
    margins: Array | None = None  # the factors by which the network understates each signal

    @property
    def wiring(self) -> Wiring:
        """The ends of each path."""
        return wiring_of(self.network)

    @property
    def has_cells(self) -> bool:
        """Whether decisions pick users, and may leave a cell silent under any scheme."""
        return isinstance(self.network, Cells)

    @cached
    def phy(self) -> Phy:
        """The scheme on the paths. Of cells it sees each path as a link that hears no other."""
        network = self.network
        if self.has_cells:
            noise = np.broadcast_to(1.0, len(network.user))
            gains = network.subband_gain, network.antenna_gain
            network = Network(self.wiring.apart, network.received_mw, noise, None, None, *gains)
        return bind(self.scheme, network)

    @cached
    def model(self) -> LinkModel:
        """For links: the dominant-interferer model."""
        return LinkModel(self.phy, self.utility, self.minimums)

    @property
    def has_bands(self) -> bool:
        """Whether a cell may serve another user in each band."""
        return self.has_cells and self.phy.sets_powers and self.phy.transmit.bands > 1

    @property
    def splits_over_bands(self) -> bool:
        """Whether the best that can be done in a band does not depend on the other bands."""
        is_sum = beta_of(self.utility) == -1 and self.minimums is None
        return is_sum or self.phy.transmit.bands == 1

    @cached
    def num_choices(self) -> int:
        """K. A scheme of the user's own may need real links to tell."""
        if self.phy.sets_powers:
            return self.phy.transmit.actions
        if self.has_cells:
            return self.among(np.full(self.wiring.cells, -1)).num_choices
        return int(self.scheme.choices(self.network).shape[1])

    @cached
    def weights(self) -> Array:
        """Each user's weight."""
        return link_weights(self.utility, self.wiring.users, "users" if self.has_cells else "links")

    @cached
    def waiting(self) -> Array:
        """Whether each user is worth serving. A cell that has no such user is silent."""
        wanted = self.weights if self.minimums is None else self.weights + self.minimums
        return np.asarray((wanted > 0) & (signal_of(self.network) > 0))

    def gains(self, rates: Array) -> Array:
        """Return what each user gains by being served at a rate; -inf if not waiting."""
        gains = self.utility(rates) - np.nan_to_num(self.utility(0 * rates), neginf=0)
        return np.where(self.waiting, gains.T, -np.inf).T

    @cached
    def promise(self) -> Array:
        """What each user would gain if no other cell were on."""
        noise = self.network.noise_mw[self.wiring.own_receiver]
        return self.gains(self.phy.rates.of(signal_of(self.network) / noise))

    def among(self, served: Array) -> "Task":
        """For cells: return the task for the links of one user in each."""
        utility = attrs.evolve(self.utility, weights=picked(self.weights, served, 0))
        minimums = None if self.minimums is None else picked(self.minimums, served, 0)
        margins = None if self.margins is None else picked(self.margins, served, 1)
        return Task(links_of(self.network, served), self.scheme, utility, minimums, margins)

    def in_band(self, band: int) -> "Task":
        """Where each band has its own actions: return the task for one, as if it were alone."""
        received = self.phy.transmit.received[band]
        network = attrs.evolve(self.network, received_mw=received, subband_gain=None)
        return attrs.evolve(self, network=network, scheme=altered(self.scheme, subbands=1))

    def reception(self, decision: Decision) -> Reception:
        """Return what arrives at each user's receiver; no signal for one that is not served."""
        wiring = self.wiring
        transmit = self.phy.transmit
        sent: dict[str, Array] = {}
        if decision.choices is not None and transmit.sets_power:
            sent = {"factor": transmit.factor, "action": by_band(decision.choices)}
            received = transmit.received
        else:
            received = transmit.full_power
        if decision.power is not None:
            shares = 1.0 * (decision.power > 0) if decision.in_turn else decision.power
            shares = shares[wiring.home] if wiring.uplink else shares
            sent["activity"] = shares[None] if shares.ndim == 1 else np.ascontiguousarray(shares.T)
        if decision.served is None:
            return receive(wiring, self.network.noise_mw, received, **sent)
        users = by_band(decision.served)
        is_served = users[:, wiring.home] == np.arange(wiring.users)
        sends = np.ascontiguousarray(is_served if wiring.uplink else users >= 0)
        sent["activity"] = sent.get("activity", 1.0) * sends
        levels, dominant = receive(wiring, self.network.noise_mw, received, **sent)
        if wiring.uplink:
            levels = levels.take(wiring.home, axis=2)
            dominant = dominant.take(wiring.home, axis=1)
        levels[0] *= is_served
        return Reception(levels, dominant)

    def sinr(self, decision: Decision) -> Array:
        """Return each user's SINR with nothing cancelled, shape (bands, users)."""
        found = self.reception(decision)
        if decision.in_turn:
            return np.asarray(found.levels[0] / self.network.noise_mw[self.wiring.own_receiver])
        return found.sinr

    def users_by_band(self, decision: Decision) -> Array:
        """Return each cell's user or -1, shape (bands, cells)."""
        served = np.arange(self.wiring.cells) if decision.served is None else decision.served
        return np.broadcast_to(by_band(served), (self.phy.transmit.bands, self.wiring.cells))

    def regions(self, decision: Decision) -> list[RateRegions]:
        """Return for each band the rates that the cells' receivers could decode."""
        receiver = self.phy.receiver
        rates = self.phy.rates
        assert isinstance(receiver, CancelAfterPower)
        levels, dominant = self.reception(decision)
        found = []
        for band, users in enumerate(self.users_by_band(decision)):
            own = levels[:, band, users]
            own[0] *= users >= 0
            interferers = np.where(users < 0, -1, dominant[band, users])
            margins = None if self.margins is None else self.margins[users]
            found.append(receiver.regions(own, interferers, rates, margins))
        return found

    def decoded(self, decision: Decision) -> Array:
        """Keep each attempted rate that its receiver can decode, shape (bands, cells)."""
        assert decision.attempted is not None
        return np.array(list(map(feasible_rates, self.regions(decision), decision.attempted)))

    def by_user(self, decision: Decision, values: Array) -> Array:
        """Add up for each user what its cell has, in the bands in which it is served."""
        users = self.users_by_band(decision)[: len(values)]
        return 1.0 * np.bincount(users[users >= 0], values[users >= 0], self.wiring.users)

    def rates(self, decision: Decision) -> Array:
        """Return the rate that each user gets on the true channel, in bit/s/Hz."""
        phy = self.phy
        if decision.attempted is not None and phy.cancels:
            return self.by_user(decision, self.decoded(decision)) / phy.transmit.bands
        if self.needs_links(decision):
            links = self.among(served_in(decision))
            return self.by_user(decision, links.rates(decision._replace(served=None))[None])
        if decision.power is not None:
            rates = phy.rates.mean(self.sinr(decision))
            return rates * decision.power[self.wiring.home] if decision.in_turn else rates
        if decision.attempted is not None:
            return phy.receiver.carried(phy, decision.attempted)
        assert decision.choices is not None
        if phy.sets_powers and decision.served is not None:
            return rates_of_actions(phy.rates, self.reception(decision))
        if decision.known is not None:
            return phy.receiver.delivered(phy, decision.known, decision.choices)
        return phy.receiver.rates(phy, decision.choices)

    def needs_links(self, decision: Decision) -> bool:
        """Tell whether the scheme must see the served users' links, and not each path apart."""
        if decision.served is None or decision.served.ndim > 1:
            return False
        if decision.power is not None:
            return self.phy.transmit.steers or not self.phy.is_built_in
        return not (self.phy.sets_powers and self.phy.is_built_in)

    def cost(self, decision: Decision) -> float:
        """Return what a decision takes off the utility. A silent cell pays nothing."""
        if self.phy.costs is None:
            return 0.0
        actions = decision.choices if decision.power is None else decision.power
        assert actions is not None
        sent = actions[sending(decision, actions)]
        columns = actions.size // len(actions)
        if decision.power is not None:
            return self.phy.cost_of_power(sent) / columns
        return float(self.phy.costs[sent].sum() / columns)

    def merit(self, rates: Array, decision: Decision) -> Merit:
        """Rank an outcome by the minimums met, then by those not in outage, then by utility."""
        utilities = self.utility(rates)
        served = utilities > -np.inf
        rank = int(np.count_nonzero(served))
        if self.minimums is not None:
            rank += (len(rates) + 1) * int(np.count_nonzero(rates >= self.minimums))
        total = total_of(self.utility, np.where(served, utilities, 0))
        return rank, float(total) - self.cost(decision)

    def magnitude(self, rates: Array, decision: Decision) -> float:
        """Return the total size of the terms of an outcome's utility."""
        terms = total_of(self.utility, magnitudes(self.utility, rates))
        return float(terms) + abs(self.cost(decision))

    def judge(self, decision: Decision) -> Merit:
        """Rank a decision by its true rates."""
        return self.merit(self.rates(decision), decision)

    def tidied(self, decision: Decision) -> Decision:
        """Name a user for each band if there are bands, and none where no power is sent.

        Where each band has its own action, name that too.
        """
        transmit = self.phy.transmit
        served = decision.served
        if served is None and not transmit.per_band:
            return decision
        if served is not None and (decision.power is not None or self.phy.sets_powers):
            signal = self.reception(decision).levels[0]
            users = np.broadcast_to(by_band(served), (len(signal), len(served)))
            users = np.where(np.take_along_axis(signal, users, axis=1) > 0, users, -1)
            decision = decision._replace(served=users.T if self.has_bands else users.max(axis=0))

        def tidy(values: Array | None) -> Array | None:
            if values is None:
                return None
            if transmit.per_band and values.ndim == 1:
                values = values[:, None].repeat(transmit.bands, axis=1)
            return np.asarray(values * sending(decision, values))

        return decision._replace(choices=tidy(decision.choices), power=tidy(decision.power))


Scheduler = Callable[[Task, Run], Decision]
