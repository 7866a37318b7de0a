"""A study's results."""

import functools
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

from .._common.checks import Array, one_of
from .._network.layout import TIERS
from . import figures
from .blocks import Block, complete, joined
from .folder import Folder
from .notes import notes_on
from .summary import in_mbps, sinr_percentiles, summarise
from .trials import DECISIONS
from .words import Words

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@attrs.frozen(eq=False, repr=False)
class StudyResult:
    """The rate of every link, under every scheduler, in every drop of a study.

    Attributes
    ----------
    settings : dict
        The study's settings, with every default spelled out.
    points : list of dict
        The swept settings at each point; a single empty one without a sweep.
    summary : list of dict
        The statistics: a dictionary for each point of the sweep.

        Its ``"settings"`` are those that the point sweeps. Its ``"schemes"`` map each scheduler's
        label to its statistics, such as ``"median"``, ``"p10"``, ``"geomean"`` and ``"sum_rate"``,
        in bit/s/Hz. A key that ends in ``_gain`` is the ratio to the first scheduler's, and one in
        ``_ci`` a 95% interval, as a list of its two ends. A statistic that does not exist is None.
        :doc:`/wireless/studies` lists all the keys. With `SmallCells`, its ``"tiers"`` hold the
        same for the users of ``"macro"`` cells and of ``"small"`` ones.
    """

    settings: dict[str, Any]
    points: list[dict[str, Any]]
    _data: list[Block]

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Read the results that a finished study left in a folder.

        Parameters
        ----------
        folder : str or path
            Its output folder.
        """
        store = Folder(Path(folder))
        record = store.record()
        settings = record["settings"]
        points = record["points"]
        try:
            blocks = complete(store.blocks(), len(settings["schedulers"]))
            return cls(settings, points, joined(blocks, len(points), settings["drops"]))
        except KeyError:
            raise ValueError(
                f"{folder} holds an unfinished study; run it again to resume"
            ) from None

    def rates(self, point: int = 0) -> dict[str, Array]:
        """Return each scheduler's rates in bit/s/Hz at one point, shape (drops, links).

        Cells have a column for each user. In a dynamic study the rates are throughputs, with a
        column for each flow. A sample that is smaller than others is filled up with NaN.

        Parameters
        ----------
        point : int
            Which of `points`, from 0.
        """
        return self._by_scheduler(self._data[point]["rates"])

    def sinr_db(self, point: int = 0) -> dict[str, Array]:
        """Return each link's or user's SINR, with nothing cancelled, shape (drops, links).

        Over several slots or bands, it is the steady SINR with the same mean capacity as those in
        which that one is served. It is NaN for one that never is, or only below -60 dB.

        Parameters
        ----------
        point : int
            Which of `points`, from 0.
        """
        if "sinr_db" not in self._data[point]:
            raise ValueError("an earlier release computed these drops, and kept no SINRs")
        return self._by_scheduler(self._data[point]["sinr_db"])

    def of_tier(self, tier: str) -> Self:
        """Return the results of one tier's users alone, in a study with `SmallCells`.

        The other users' rates are NaN. Its summary has the tier's ``"share"`` of the users, and
        leaves out what is known only of whole drops, such as the utility.

        Parameters
        ----------
        tier : {"macro", "small"}
            That of the cell which serves the user.
        """
        one_of(*TIERS)("tier", tier)
        if not has_tiers(self):
            raise ValueError("the study has only one tier; give its topology small_cells")
        data = []
        for point, block in enumerate(self._data):
            inside = tiers_in(self, point)[:, None] == TIERS.index(tier)
            own = {key: np.where(inside, block[key], np.nan) for key in ("rates", "sinr_db")}
            counts = (np.sum(~np.isnan(x["rates"]), axis=2) for x in (own, block))
            data.append(own | {"share": np.divide(*counts)})
        named = {"name": f"{self.settings['name']}, {tier} cells", "keep_decisions": False}
        return type(self)(self.settings | named, self.points, data)

    def _by_scheduler(self, values: Array) -> dict[str, Array]:
        return dict(zip(self.settings["schedulers"], values.swapaxes(0, 1), strict=True))

    def decisions(self, point: int = 0) -> dict[str, dict[str, Array]]:
        """Return what each scheduler decided at one point, in a study with `keep_decisions`.

        Each has the arrays ``"power"``, ``"choices"`` and ``"served"``, where its plans have those,
        with a first axis for the drops. Cells and dynamic studies have a second one for the slots,
        whose shares are in ``"time"``. Gaps hold NaN, or -1 among integers.

        Parameters
        ----------
        point : int
            Which of `points`, from 0.
        """
        if not self.settings.get("keep_decisions"):
            raise ValueError("the study kept no decisions; set keep_decisions")
        kept: dict[str, dict[str, Array]] = {name: {} for name in self.settings["schedulers"]}
        for key in filter(self._data[point].__contains__, DECISIONS):
            for name, values in self._by_scheduler(self._data[point][key]).items():
                has_bands = values.ndim > 2 + ("time" in self._data[point])
                if has_bands and np.isnan(values[..., 1:]).all():  # they are another scheme's
                    values = values[..., 0]
                if not np.isnan(values).all():
                    whole = key in ("choices", "served")
                    kept[name][key] = np.nan_to_num(values, nan=-1).astype(int) if whole else values
        return kept

    @functools.cached_property
    def summary(self) -> list[dict[str, Any]]:
        """The statistics at each point of the sweep."""
        summary = []
        for point, data in enumerate(self._data):
            schemes = summarise(self.rates(point), {k: x for k, x in data.items() if x.ndim == 2})
            bandwidth = self._bandwidth_hz(point)
            for column, own in enumerate(schemes.values()):
                own |= in_mbps(own, bandwidth) if bandwidth else {}
                own |= sinr_percentiles(data["sinr_db"][:, column]) if "sinr_db" in data else {}
            summary.append({"settings": self.points[point], "schemes": schemes})
        for tier in TIERS * has_tiers(self):
            for whole, part in zip(summary, self.of_tier(tier).summary, strict=True):
                whole.setdefault("tiers", {})[tier] = part["schemes"]
        return summary

    @property
    def notes(self) -> list[str]:
        """Sentences that explain what may look wrong in the summary."""
        return notes_on(self.summary, self.settings)

    def _bandwidth_hz(self, point: int) -> Any:
        return self._words.setting(self.points[point], "topology.bandwidth_hz")

    @functools.cached_property
    def _words(self) -> Words:
        return Words(self.settings)

    def to_pandas(self) -> Any:
        """Return a `pandas.DataFrame` with a row for each rate, like ``rates.csv``."""
        import pandas as pd

        frames = []
        names = np.array(list(self.settings["schedulers"]))
        for number, (point, data) in enumerate(zip(self.points, self._data, strict=True)):
            drop, scheduler, link = np.indices(data["rates"].shape).reshape(3, -1)
            columns = {
                "drop": drop,
                "scheduler": names[scheduler],
                "link": link,
                "rate": data["rates"].ravel(),
            }
            if has_tiers(self):
                columns["tier"] = tier_names(self, number)[drop, link]
            frame = pd.DataFrame({key: as_scalar(x) for key, x in point.items()} | columns)
            frames.append(frame.dropna(subset="rate"))
        return pd.concat(frames, ignore_index=True)

    def plot_rates(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the distribution of rates, as the paper does, on a new or given figure.

        Parameters
        ----------
        figure : matplotlib.figure.Figure, optional
            A new one by default.
        """
        figure = figure or _new_figure()
        rates = [self.rates(k) for k in range(len(self.points))]
        bandwidths = [self._bandwidth_hz(k) for k in range(len(self.points))]
        figures.draw_distributions(
            figure, title_of(self), self.points, rates, bandwidths, self._words
        )
        return figure

    def plot_sinr(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the distribution of `sinr_db`.

        Parameters
        ----------
        figure : matplotlib.figure.Figure, optional
            A new one by default.
        """
        figure = figure or _new_figure()
        sinrs = [self.sinr_db(k) for k in range(len(self.points))]
        figures.draw_sinrs(figure, title_of(self), self.points, sinrs, self._words)
        return figure

    def plot_summary(self, figure: "Figure | None" = None) -> "Figure":
        """Draw each scheduler's sum rate, utility, fairness and so on, with their intervals.

        Parameters
        ----------
        figure : matplotlib.figure.Figure, optional
            A new one by default.
        """
        figure = figure or _new_figure()
        figures.draw_summary(figure, title_of(self), self.summary, self._words)
        return figure

    def plot_sweep(self, figure: "Figure | None" = None, *, gains: bool = False) -> "Figure":
        """Draw the statistics against the swept setting, or against a protocol's signalling.

        With `gains`, draw their ratios to those of the first scheduler, with paired intervals.

        Parameters
        ----------
        figure : matplotlib.figure.Figure, optional
            A new one by default.
        gains : bool
            Whether to draw the ratios.
        """
        if not self.points[0]:
            raise ValueError("the study sweeps nothing")
        figure = figure or _new_figure()
        words = self._words
        keys = words.gains(self.summary) if gains else words.headline(self.summary)
        figures.draw_sweep(figure, title_of(self), self.summary, words, keys)
        return figure


def has_tiers(result: StudyResult) -> bool:
    """Tell whether there are small cells at any point of the sweep."""
    return any("tier" in block for block in result._data)  # noqa: SLF001


def tiers_in(result: StudyResult, point: int) -> Array:
    """Return each user's tier, shape (drops, users). Without small cells all have the first."""
    block = result._data[point]  # noqa: SLF001
    return np.nan_to_num(block.get("tier", 0 * block["rates"])[:, 0]).astype(int)


def tier_names(result: StudyResult, point: int) -> Array:
    """Return the same in words."""
    return np.array(TIERS)[tiers_in(result, point)]


def title_of(result: StudyResult) -> str:
    """Name a study and its size."""
    drops = result.settings["drops"]
    return f"{result.settings['name']}, {drops:,} drop{'s' * (drops != 1)}"


def as_scalar(value: Any) -> Any:
    """Turn a swept setting into something that one cell of a table can hold."""
    return json.dumps(value) if isinstance(value, dict | list) else value


def _new_figure() -> "Figure":
    import matplotlib.pyplot as plt

    return plt.figure(layout="constrained")
