"""Which users and cells hear each other, and who serves whom. A link is a cell with one user."""

import functools
from typing import Any

import attrs
import numpy as np

from .._common.checks import Array


def frozen(array: Array) -> Array:
    """Make an array read-only."""
    array.setflags(False)  # type: ignore[call-arg]  # the keyword `write` would treble its time
    return array


@attrs.frozen(eq=False)
class Wiring:
    """The ends of each path. Networks that differ only in their gains share one.

    A path joins a user and a cell, so the same code serves both directions. Each user has a path to
    its `home`, if only one without power. The paths of links are sorted by receiver, and those of
    cells by transmitter; random draws follow that order, so it must stay.
    """

    cells: int
    serving: Array = attrs.field(converter=frozen)  # for each user; -1 if it has no cell
    uplink: bool
    user: Array = attrs.field(converter=frozen)  # int32, for each path
    cell: Array = attrs.field(converter=frozen)
    of_links: bool = False

    @classmethod
    def for_links(cls, links: int, receiver: Array, transmitter: Array) -> "Wiring":
        """Wire links by paths that are sorted by receiver, and that include each link's own."""
        return cls(links, np.arange(links), False, receiver, transmitter, of_links=True)

    @staticmethod
    @functools.lru_cache(maxsize=4)
    def complete(links: int) -> "Wiring":
        """Wire links that all hear each other, in the order of a matrix's entries."""
        return Wiring.for_links(links, *np.divmod(np.arange(links * links, dtype=np.int32), links))

    @classmethod
    def for_cells(
        cls, cells: int, serving: Array, uplink: bool, user: Array, cell: Array
    ) -> tuple["Wiring", Array]:
        """Sort distinct paths, and add what is missing; say where each came from, or -1."""
        home = np.maximum(serving, 0)
        missing = np.flatnonzero(np.bincount(user[cell == home[user]], minlength=len(home)) == 0)
        origin = np.concatenate([np.arange(len(user)), np.full(len(missing), -1)])
        user = np.concatenate([user, missing])
        cell = np.concatenate([cell, home[missing]])
        order = np.argsort(user * cells + cell if uplink else cell * len(home) + user, stable=True)
        ends = user[order].astype(np.int32), cell[order].astype(np.int32)
        return cls(cells, serving, uplink, *ends), origin[order]

    @property
    def users(self) -> int:
        """How many there are."""
        return len(self.serving)

    @functools.cached_property
    def home(self) -> Array:
        """Each user's cell, or else the first."""
        return np.asarray(np.maximum(self.serving, 0))

    @property
    def shape(self) -> tuple[int, int]:
        """How many transmitters and how many receivers there are."""
        return (self.users, self.cells) if self.uplink else (self.cells, self.users)

    @property
    def transmitter(self) -> Array:
        """That of each path."""
        return self.user if self.uplink else self.cell

    @property
    def receiver(self) -> Array:
        """That of each path."""
        return self.cell if self.uplink else self.user

    @functools.cached_property
    def own_transmitter(self) -> Array:
        """The transmitter of each user's own link."""
        return np.arange(self.users) if self.uplink else self.home

    @functools.cached_property
    def own_receiver(self) -> Array:
        """The receiver of each user's own link."""
        return self.home if self.uplink else np.arange(self.users)

    @functools.cached_property
    def interferes(self) -> Array:
        """Whether each path joins a user to a cell other than its own."""
        return np.asarray(self.cell != (self.user if self.of_links else self.home[self.user]))

    @functools.cached_property
    def source(self) -> Array:
        """The cell whose decision puts power on each path."""
        return frozen(self.home[self.user].astype(np.int32)) if self.uplink else self.cell

    @functools.cached_property
    def direct(self) -> Array:
        """Each user's own path."""
        paths = np.flatnonzero(~self.interferes)
        return paths if self.of_links else paths[np.argsort(self.user[paths])]

    @functools.cached_property
    def receiver_offsets(self) -> Array:
        """For links: where each receiver's paths start."""
        return np.searchsorted(self.receiver, np.arange(self.users + 1, dtype=np.int32))

    @functools.cached_property
    def by_transmitter(self) -> tuple[Array, Any]:
        """Where each transmitter's paths start, and the index that puts paths in that order."""
        order = np.argsort(self.transmitter, kind="stable") if self.of_links else slice(None)
        firsts = np.arange(self.shape[0] + 1, dtype=np.int32)
        return np.searchsorted(self.transmitter[order], firsts), order

    @functools.cached_property
    def apart(self) -> "Wiring":
        """The wiring in which each path is a link that hears no other."""
        paths = np.arange(len(self.user), dtype=np.int32)
        return Wiring.for_links(len(paths), paths, paths)

    def _key(self, transmitters: Array, receivers: Array) -> Array:
        """Return numbers that rise in the order of the paths."""
        if self.of_links:
            return receivers.astype(np.int64) * self.shape[0] + transmitters
        return transmitters.astype(np.int64) * self.shape[1] + receivers

    @functools.cached_property
    def _keys(self) -> Array:
        return self._key(self.transmitter, self.receiver)

    def find(self, transmitters: Array, receivers: Array) -> Array:
        """Return the paths between these ends; -1 where there is none."""
        wanted = self._key(transmitters, receivers)
        places = np.minimum(np.searchsorted(self._keys, wanted), len(self._keys) - 1)
        return np.where(self._keys[places] == wanted, places, -1)

    def ranked(self, users: Array, priority: Array | None = None) -> tuple[Array, Array]:
        """Group users by cell, the highest `priority` first; return offsets, and the users."""
        keys = (self.home[users],) if priority is None else (-priority[users], self.home[users])
        users = users[np.lexsort(keys)]
        return np.searchsorted(self.home[users], np.arange(self.cells + 1)), users


def strongest(group: Array, strength: Array, groups: int, above: float = 0.0) -> Array:
    """Return the index of each group's first strongest entry, or -1 if none is `above` a floor."""
    top = np.full(groups, above)
    first = np.full(groups, len(group))
    np.maximum.at(top, group, strength)
    best = np.flatnonzero((strength == top[group]) & (strength > above))
    np.minimum.at(first, group[best], best)
    return np.where(first < len(group), first, -1)


def picked(values: Array, indices: Array, missing: float) -> Array:
    """Index an array, with a value of its own for the index -1."""
    found = np.full((len(indices), *values.shape[1:]), missing, values.dtype)
    found[indices >= 0] = values[indices[indices >= 0]]
    return found
