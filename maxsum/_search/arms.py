"""Ways to make progress, and the share of the effort that each has earned."""

import bisect
from collections.abc import Callable, Iterator

import attrs

from .._arrays import FORBIDDEN
from .._model.incumbent import Incumbent
from .._moves.forests import LocalSearch
from .._moves.mover import Mover

_LEAST_WEIGHT, _WINNER_WEIGHT = 0.06, 1.5
_PER_DEFEAT = 0.35  # the share of its weight that an arm keeps for each rival that does better


@attrs.define(eq=False)
class Worker:
    """A solver at work on its own copy of the incumbent."""

    best: Incumbent
    steps: Iterator[float]
    mover: Mover | LocalSearch | None = None
    ended: bool = False


@attrs.define(eq=False)
class Arm:
    """One kind of solver. It has as many workers as it has had turns in one round."""

    workers: list[Worker]
    hire: Callable[[], Worker] | None = None  # None if the work cannot be shared
    credit: float = 0.0  # for recent improvements to the incumbent
    owed: float = 0.0  # in turns
    spent: float = 0.0
    records: list[tuple[float, float]] = attrs.Factory(list)  # the effort, and what it reached

    def note_record(self) -> None:
        """Note the best that its workers have reached by themselves, if that has risen."""
        record = max((each.mover.record for each in self.workers if each.mover), default=FORBIDDEN)
        if record > self.record_at(self.spent):
            self.records.append((self.spent, record))

    def record_at(self, effort: float) -> float:
        """Return what it had reached after so much effort."""
        count = bisect.bisect_right(self.records, effort, key=lambda entry: entry[0])
        return self.records[count - 1][1] if count else FORBIDDEN


def weights(arms: list[Arm]) -> list[float]:
    """Weigh arms by their recent improvements, and by a race.

    An arm is judged against what its rivals had reached at twice its own effort, not at theirs.
    Else the first leader would starve the others, and stay ahead for that reason alone.
    """
    credit, found = max(1, sum(arm.credit for arm in arms)), []
    for arm in arms:
        own = arm.record_at(arm.spent)
        defeats = sum(rival.record_at(2 * arm.spent) > own for rival in arms)
        racing = _WINNER_WEIGHT * _PER_DEFEAT ** (defeats if arm.records else 4 * defeats)
        found.append(_LEAST_WEIGHT + 0.7 * arm.credit / credit + racing)
    return found
