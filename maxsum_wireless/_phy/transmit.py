"""What is sent: the power that each action of a transmitter puts on each path and band."""

import attrs
import numpy as np

from .._common.caching import cached
from .._common.checks import Array
from .._network.links import Network
from .._network.store import wiring_of
from .._network.wiring import Wiring

_ONE_ACTION = np.ones((1, 1, 1))


@attrs.define(eq=False, slots=False)
class Transmit:
    """The power under an action is ``received[band, path] * factor[path, action, band]``.

    Where the factors are the same for all paths, their first axis has length one. So levels and
    patterns of bands take no memory for each path.
    """

    wiring: Wiring
    received: Array  # (bands, paths) in mW, with full power spread evenly
    factor: Array = _ONE_ACTION
    steers: bool = False  # whether actions aim the power, as beams do, rather than set it
    per_band: bool = False  # whether each band has an action of its own, or all share one
    aim: Array | None = None  # each link's action when it is simply on; by default, its best

    @classmethod
    def of(cls, network: Network, factor: Array, band_gain: Array | None = None) -> "Transmit":
        """Build it from factors of shape (K, bands) or (paths, K, bands), and gains by band."""
        received = network.received_mw[None]
        bands = factor.shape[-1]
        if band_gain is not None:
            received = np.ascontiguousarray(received * band_gain.T)
        elif bands > 1:
            received = received.repeat(bands, axis=0)
        steers = factor.ndim == 3 and len(factor) == received.shape[1]
        return cls(
            wiring_of(network), received, factor if factor.ndim == 3 else factor[None], steers
        )

    @property
    def sets_power(self) -> bool:
        """Whether a scheme's choices are these actions. If not, they all send full power."""
        return self.factor is not _ONE_ACTION

    @property
    def bands(self) -> int:
        """How many there are."""
        return len(self.received)

    @property
    def actions(self) -> int:
        """How many there are, K."""
        return int(self.factor.shape[1])

    def shapes_of_actions(self, cells: int) -> list[tuple[int, ...]]:
        """List the forms that actions may take: one for all bands, or perhaps one in each."""
        return [(cells,), (cells, self.bands)] if self.per_band else [(cells,)]

    def on(self, paths: Array | slice) -> Array:
        """Return the power in mW on some paths under each action, shape (paths, K, bands)."""
        factor = self.factor[paths] if len(self.factor) > 1 else self.factor
        return np.asarray(self.received.T[paths][:, None] * factor)

    @property
    def best_actions(self) -> Array:
        """Where actions steer: the one that gives each link the most signal."""
        return np.asarray(self.factor[self.wiring.direct].sum(axis=2).argmax(axis=1))

    @cached
    def full_power(self) -> Array:
        """What `received` is when a link is simply on: if it steers, with its own best action."""
        if not self.steers:
            return self.received
        best = self.best_actions if self.aim is None else self.aim
        aimed = self.factor[np.arange(len(self.factor)), best[self.wiring.transmitter]]
        return np.ascontiguousarray(self.received * aimed.T)

    @cached
    def shares(self) -> Array:
        """The share of full power that each action sends, shape (K,)."""
        if self.steers:
            return np.asarray(1.0 * self.factor.any(axis=(0, 2)))
        return np.asarray(self.factor[0].mean(axis=1).round(15))
