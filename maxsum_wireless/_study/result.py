"""A study's results, and the files that show them."""

import functools
import io
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

from .._radio.checks import Array
from . import figures
from .folder import FORMAT, Block, Folder
from .saving import csv_line, save, save_csv
from .summary import summarise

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
    """

    settings: dict[str, Any]
    points: list[dict[str, Any]]
    _data: list[Block]

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Read the results that a finished study left in a folder."""
        store = Folder(Path(folder))
        record = store.record()
        try:
            return cls._assemble(record["settings"], record["points"], store.blocks())
        except KeyError:
            raise ValueError(
                f"{folder} holds an unfinished study; run it again to resume"
            ) from None

    @classmethod
    def _assemble(
        cls,
        settings: dict[str, Any],
        points: list[dict[str, Any]],
        blocks: dict[tuple[int, int], Block],
    ) -> Self:
        data = []
        for point in range(len(points)):
            parts, start = [], 0
            while start < settings["drops"]:
                parts.append(blocks[point, start])
                start += len(parts[-1]["rates"])
            data.append({key: np.concatenate([part[key] for part in parts]) for key in parts[0]})
        return cls(settings, points, data)

    def rates(self, point: int = 0) -> dict[str, Array]:
        """Return each scheduler's rates in bit/s/Hz at one point, shape (drops, links).

        In a dynamic study they are throughputs, with a column for each flow.
        """
        return dict(
            zip(self.settings["schedulers"], self._data[point]["rates"].swapaxes(0, 1), strict=True)
        )

    @functools.cached_property
    def summary(self) -> list[dict[str, Any]]:
        """For each point, its ``settings`` and, under ``schemes``, each scheduler's statistics."""
        summary = []
        for point, data in enumerate(self._data):
            schemes = summarise(self.rates(point))
            for key in sorted(data.keys() - {"rates"}):
                for own, values in zip(schemes.values(), data[key].T, strict=True):
                    known = values[~np.isnan(values)]
                    own[key] = float(known.mean()) if len(known) else None
            summary.append({"settings": self.points[point], "schemes": schemes})
        return summary

    def to_pandas(self) -> Any:
        """Return a `pandas.DataFrame` with a row for each rate, like ``rates.csv``."""
        import pandas as pd

        frames, names = [], np.array(list(self.settings["schedulers"]))
        for point, data in zip(self.points, self._data, strict=True):
            drop, scheduler, link = np.indices(data["rates"].shape).reshape(3, -1)
            columns = {
                "drop": drop,
                "scheduler": names[scheduler],
                "link": link,
                "rate": data["rates"].ravel(),
            }
            frames.append(pd.DataFrame({key: _scalar(x) for key, x in point.items()} | columns))
        return pd.concat(frames, ignore_index=True)

    def plot_rates(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the distribution of rates, as the paper does, on a new or given figure."""
        figure, rates = figure or _new_figure(), [self.rates(k) for k in range(len(self.points))]
        figures.draw_distributions(figure, self._title, self.points, rates)
        return figure

    def plot_sweep(self, figure: "Figure | None" = None) -> "Figure":
        """Draw rates against the swept setting, or against a swept protocol's signalling bits."""
        if not self.points[0]:
            raise ValueError("the study sweeps nothing")
        figures.draw_sweep(figure := figure or _new_figure(), self._title, self.summary)
        return figure

    @property
    def _title(self) -> str:
        return f"{self.settings['name']}, {self.settings['drops']:,} drops"

    def _json(self) -> str:
        head = {"format": FORMAT} | {key: self.settings[key] for key in ("name", "drops", "seed")}
        alone = {"schemes": self.summary[0]["schemes"]} if len(self.points) == 1 else {}
        return json.dumps(head | alone | {"points": self.summary}, indent=1, allow_nan=False)

    def _rate_lines(self) -> list[str]:
        lines = [csv_line([*self.points[0], "drop", "scheduler", "link", "rate"])]
        names = [csv_line([name]) for name in self.settings["schedulers"]]
        for point, data in zip(self.points, self._data, strict=True):
            lead = "".join(csv_line([_scalar(value)]) + "," for value in point.values())
            middles = [f"{name},{link}" for name in names for link in range(data["rates"].shape[2])]
            for drop, rates in enumerate(data["rates"].reshape(len(data["rates"]), -1).tolist()):
                lines += [
                    f"{lead}{drop},{mid},{rate!r}" for mid, rate in zip(middles, rates, strict=True)
                ]
        return lines

    def _summary_lines(self) -> list[str]:
        rows = []
        for point in self.summary:
            for name, statistics in point["schemes"].items():
                row = {key: _scalar(x) for key, x in point["settings"].items()} | {
                    "scheduler": name
                }
                for key, value in statistics.items():
                    low, high = value if isinstance(value, list) else (None, None)
                    row |= (
                        {f"{key}_low": low, f"{key}_high": high}
                        if key.endswith("_ci")
                        else {key: value}
                    )
                rows.append(row)
        return [csv_line(rows[0]), *(csv_line(row.values()) for row in rows)]

    def _write(self, folder: Path) -> None:
        from matplotlib.figure import Figure

        save_csv(folder / "rates.csv", self._rate_lines())
        save_csv(folder / "summary.csv", self._summary_lines())
        save(folder / "summary.json", self._json())
        plots = {"rates.png": self.plot_rates} | (
            {"sweep.png": self.plot_sweep} if self.points[0] else {}
        )
        for name, plot in plots.items():
            plot(Figure(layout="constrained")).savefig(image := io.BytesIO(), format="png", dpi=130)
            save(folder / name, image.getvalue())


def _scalar(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, dict | list) else value


def _new_figure() -> "Figure":
    import matplotlib.pyplot as plt

    return plt.figure(layout="constrained")
