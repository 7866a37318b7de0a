"""What every scheduler returns, and the check on what a user's own does."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .._common.checks import Array
from .._common.labels import Names, by_name
from .._network.links import Network
from .._phy.scheme import Phy


@attrs.frozen(eq=False)
class Powers:
    """What your own scheduler returns to set powers freely, rather than pick a scheme's choices.

    Parameters
    ----------
    shares : array_like, shape (n,)
        Each link's share of full power, from 0 to 1. Interference counts as noise.

    See Also
    --------
    schedule

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> network = mw.Network.from_db([[-60, -70], [-55, -60]], tx_power_dbm=0, noise_dbm=-100)
    >>> def halved(network, scheme, utility):
    ...     return mw.Powers([0.5, 1])
    >>> mw.schedule(network, mw.PowerControl(), scheduler=halved).power
    array([0.5, 1. ])
    """

    shares: ArrayLike


class Decision(NamedTuple):
    """What the links, or the cells, do. It has `choices`, `power` or `attempted`.

    Where a power scheme's receivers cancel, it has both `choices` and `attempted`.
    """

    choices: Array | None = None  # for each link or cell, perhaps in each band
    power: Array | None = None  # shares of full power, likewise
    attempted: Array | None = None  # rates that may need cancellation; beside `choices`, by band
    in_turn: bool = False  # whether `power` holds shares of the time, each link being alone
    known: Network | None = None  # what the receivers believed, if Algorithm 1 made the choices
    messages: int = 0  # sent over the air, by all links together
    bits: int = 0
    served: Array | None = None  # each cell's user or -1, perhaps in each band
    bound: float | None = None  # on the true utility of any decision that ranks as high
    higher_ranks: int = 0  # how far above this decision's the best rank may be
    tolerance: float = 0.0  # the share by which all rates may fall short of that, for an optimum
    is_settled: Array | None = None  # after rounds of messages, whether each link's stood still


def silence(cells: int) -> Decision:
    """Return the decision in which no cell serves anyone."""
    return Decision(np.zeros(cells, np.int64), served=np.full(cells, -1))


def served_in(decision: Decision) -> Array:
    """Return the users of a decision for cells."""
    assert decision.served is not None
    return decision.served


def is_on(served: Array) -> Array:
    """Tell whether each cell serves anyone."""
    return np.asarray(served.reshape(len(served), -1).max(axis=1) >= 0)


def across_bands(parts: Sequence[Decision]) -> Decision:
    """Join a decision for each band. Their bounds do not carry over."""

    def columns(name: str) -> Any:
        arrays = [getattr(part, name) for part in parts]
        return None if any(x is None for x in arrays) else np.column_stack(arrays)

    attempted = [part.attempted for part in parts if part.attempted is not None]
    is_settled = columns("is_settled")
    return Decision(
        columns("choices"),
        columns("power"),
        np.concatenate(attempted) if len(attempted) == len(parts) else None,
        messages=sum(part.messages for part in parts),
        bits=sum(part.bits for part in parts),
        served=columns("served"),
        is_settled=None if is_settled is None else is_settled.all(axis=1),
    )


def sending(decision: Decision, values: Array) -> Array:
    """Tell for each of a decision's choices or powers whether its cell serves anyone with it."""
    served = decision.served
    if served is None:
        return np.ones(values.shape, bool)
    if served.ndim == values.ndim:
        return served >= 0
    return np.broadcast_to(is_on(served), values.T.shape).T


def checked(answer: Any, phy: Phy, labels: Names, name: str) -> Decision:
    """Turn what a user's scheduler returned into a decision, or say what is wrong with it."""
    links, count = phy.scheme.choices(phy.network).shape[:2]
    given = answer.shares if isinstance(answer, Powers) else answer
    values = np.asarray(by_name(given, labels, links, f"what the scheduler {name} returns"))
    shapes = phy.transmit.shapes_of_actions(links)
    if values.shape not in shapes or values.dtype.kind not in "biuf" or np.ma.is_masked(answer):
        bands = f"or one in each of their {phy.transmit.bands} subbands, " * (len(shapes) > 1)
        raise ValueError(
            f"the scheduler {name} must return a number for each of {links} links, "
            f"{bands}not {answer!r:.60}"
        )
    shares = (values >= 0) & (values <= 1)
    integral = values == np.floor(values.astype(float))
    switches = values.dtype == bool and not phy.is_off_or_on
    if isinstance(answer, Powers) or switches or (shares.all() and not integral.all()):
        if not shares.all():
            raise ValueError(
                f"the scheduler {name} returned {values[~shares][0]}, not a share from 0 to 1"
            )
        return Decision(power=values.astype(float))
    wrong = ~integral | (values < 0) | (values >= count)
    if np.any(wrong):
        raise ValueError(
            f"the scheduler {name} returned {values[wrong][0]} for link "
            f"{np.argwhere(wrong)[0, 0]}, but chosen needs an index below {count} for each link, "
            "or shares of power from 0 to 1"
        )
    if values.dtype.kind == "f" and values.max() == 1 and not phy.is_off_or_on:
        warnings.warn(
            f"the scheduler {name} returned floats of 0 and 1, which are taken as indices of "
            "choices; return integers, or Powers(...) for shares of power",
            stacklevel=2,
        )
    return Decision(values.astype(np.int64))
