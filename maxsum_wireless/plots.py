"""Pictures of a network and of a link's rate region. A `StudyResult` draws its own."""

from typing import TYPE_CHECKING

import numpy as np

from ._common.checks import count
from ._network.cells import Cells
from ._network.layout import Layout, Paths
from ._network.links import Network
from ._slot.plan import RatePlan
from ._study.figures import literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["plot_layout", "plot_region"]


def _new_axes() -> "Axes":
    import matplotlib.pyplot as plt

    return plt.figure(layout="constrained").add_subplot()


def _draw_links(network: Network, layout: Layout, ax: "Axes") -> None:
    links = np.arange(network.num_links)
    heard = links[network.dominant >= 0]
    arrows = (
        ("dominant interferer", "C3", heard, network.dominant[heard]),
        ("serving", "C0", links, links),
    )
    for label, colour, receivers, transmitters in arrows:
        steps = Paths(layout, receivers, transmitters).offset_m[:, :2]
        starts = layout.rx_m[receivers, :2] - steps
        ax.quiver(
            *starts.T,
            *steps.T,
            angles="xy",
            scale_units="xy",
            scale=1,
            width=0.004,
            headwidth=6,
            headlength=9,
            headaxislength=8,
            color=colour,
        )
        ax.plot([], [], color=colour, label=label)
    ax.scatter(*layout.tx_m.T[:2], marker="^", color="0.15", label="transmitter", zorder=3)
    ax.scatter(
        layout.rx_m[:, 0],
        layout.rx_m[:, 1],
        s=14,
        color="white",
        edgecolors="0.15",
        label="receiver",
        zorder=3,
    )
    for link in links if len(links) <= 30 else ():
        ax.annotate(str(link), tuple(layout.rx_m[link, :2]), (4, 4), textcoords="offset points")


def _draw_cells(cells: Cells, layout: Layout, ax: "Axes") -> None:
    """Join each user to its cell, in that cell's colour."""
    from matplotlib.collections import LineCollection

    users = np.flatnonzero(cells.serving >= 0)
    ends = layout.rx_m[users, :2]
    own = cells.serving[users]
    starts = ends - Paths(layout, users, own).offset_m[:, :2]
    colours = [f"C{cell % 10}" for cell in own]
    lines = LineCollection(list(np.stack([starts, ends], axis=1)), colors=colours, linewidths=0.6)
    ax.add_collection(lines, autolim=False)
    ax.scatter(ends[:, 0], ends[:, 1], s=9, color=colours, label="user, in its cell's colour")
    is_small = np.zeros(cells.num_cells, bool) if layout.tier is None else layout.tier == 1
    ax.scatter(*layout.tx_m[~is_small].T[:2], marker="^", color="0.15", label="cell", zorder=3)
    if is_small.any():
        x, y = layout.tx_m[is_small].T[:2]
        ax.scatter(x, y, s=16, marker="s", color="0.15", label="small cell", zorder=3)


def plot_layout(network: Network | Cells, ax: "Axes | None" = None) -> "Axes":
    """Draw the radios from above, with an arrow to each receiver from its cell and its interferer.

    Cells get a line to each of their users instead.

    Parameters
    ----------
    network : Network or Cells
        One that has a layout. Where that wraps around, arrows take the short way.
    ax : matplotlib.axes.Axes, optional
        A new figure by default.

    Returns
    -------
    matplotlib.axes.Axes

    See Also
    --------
    maxsum_wireless.Layout

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> ax = mw.plots.plot_layout(mw.Apartments().drop(seed=0))
    """
    if network.layout is None:
        raise ValueError("network has no positions; only one from a topology does")
    ax = ax or _new_axes()
    if isinstance(network, Cells):
        _draw_cells(network, network.layout, ax)
    else:
        _draw_links(network, network.layout, ax)
    ax.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return ax


def plot_region(plan: RatePlan, link: int, ax: "Axes | None" = None) -> "Axes":
    """Draw one link's rate region, and the point in it that a plan uses.

    Parameters
    ----------
    plan : RatePlan
        From `select_rates`.
    link : int
        Its index.
    ax : matplotlib.axes.Axes, optional
        A new figure by default.

    Returns
    -------
    matplotlib.axes.Axes

    See Also
    --------
    maxsum_wireless.select_rates

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> network = mw.Network.from_db([[-60, -70], [-55, -60]], tx_power_dbm=0, noise_dbm=-100)
    >>> ax = mw.plots.plot_region(mw.select_rates(network), link=1)
    """
    count(0, len(plan.rates) - 1)("link", link)
    ax = ax or _new_axes()
    regions = plan.regions
    report = plan.report()[link]
    own = regions.own[link]
    other = regions.other[link]
    total = regions.total[link]
    theirs = plan.rates[regions.dominant[link]] if regions.dominant[link] >= 0 else 0.0
    right = 1.25 * max(other, theirs, 0.1)
    corners = np.array([0, np.clip(total - own, 0, other), other])
    ax.fill_between(corners, np.minimum(own, total - corners), alpha=0.35, label="joint detection")
    ax.fill_between([0, right], regions.reuse1[link], alpha=0.35, label="reuse 1")
    ax.plot(
        theirs,
        plan.rates[link],
        "ko",
        clip_on=False,
        label=f"chosen; limit: {literal(report.limit)}",
    )
    ax.set(xlim=(0, right), ylim=(0, 1.45 * max(own, 0.1)))
    ax.set_xlabel(f"rate of interferer {literal(report.dominant)} (bit/s/Hz)")
    ax.set_ylabel(f"rate of link {literal(report.link)} (bit/s/Hz)")
    ax.legend(loc="upper right")
    return ax
