"""Cells seen as links, and links seen as cells."""

import numpy as np

from .cells import Cells, coverage_of
from .coverage import Coverage
from .network import Network


def paths_apart(cells: Cells) -> Network:
    """Return each path as a link of its own, so that a scheme can say what choices do to it."""
    extras = cells.subband_gain, cells.antenna_gain
    noise = np.broadcast_to(1.0, len(cells.user))
    return Network(coverage_of(cells).apart, cells.received_mw, noise, None, None, *extras)


def as_cells(network: Network) -> Cells:
    """Return links as cells of one user each."""
    links = network.num_links
    ends = network.receiver.astype(np.int64), network.transmitter.astype(np.int64)
    coverage, source = Coverage.of(links, np.arange(links), False, *ends)
    return Cells(coverage, network.received_mw[source], network.noise_mw, network.labels)
