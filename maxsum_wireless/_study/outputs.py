"""The files that show a study's results."""

import io
import json
from pathlib import Path

import numpy as np

from .folder import FORMAT
from .result import StudyResult, as_scalar
from .saving import csv_line, save, save_csv


def summary_json(result: StudyResult) -> str:
    """Return the text of ``summary.json``."""
    head = {"format": FORMAT} | {key: result.settings[key] for key in ("name", "drops", "seed")}
    alone = {"schemes": result.summary[0]["schemes"]} if len(result.points) == 1 else {}
    return json.dumps(head | alone | {"points": result.summary}, indent=1, allow_nan=False)


def _rate_lines(result: StudyResult) -> list[str]:
    lines = [csv_line([*result.points[0], "drop", "scheduler", "link", "rate"])]
    names = [csv_line([name]) for name in result.settings["schedulers"]]
    for number, point in enumerate(result.points):
        every = np.stack(list(result.rates(number).values()), axis=1)
        lead = "".join(csv_line([as_scalar(value)]) + "," for value in point.values())
        middles = [f"{name},{link}" for name in names for link in range(every.shape[2])]
        for drop, rates in enumerate(every.reshape(len(every), -1).tolist()):
            lines += [
                f"{lead}{drop},{mid},{rate!r}" for mid, rate in zip(middles, rates, strict=True)
            ]
    return lines


def _summary_lines(result: StudyResult) -> list[str]:
    rows = []
    for point in result.summary:
        for name, statistics in point["schemes"].items():
            row = {key: as_scalar(x) for key, x in point["settings"].items()} | {"scheduler": name}
            for key, value in statistics.items():
                low, high = value if isinstance(value, list) else (None, None)
                row |= (
                    {f"{key}_low": low, f"{key}_high": high}
                    if key.endswith("_ci")
                    else {key: value}
                )
            rows.append(row)
    return [csv_line(rows[0]), *(csv_line(row.values()) for row in rows)]


def write_outputs(result: StudyResult, folder: Path) -> None:
    """Write the tables and the figures."""
    from matplotlib.figure import Figure

    save_csv(folder / "rates.csv", _rate_lines(result))
    save_csv(folder / "summary.csv", _summary_lines(result))
    save(folder / "summary.json", summary_json(result))
    plots = {"rates.png": result.plot_rates} | (
        {"sweep.png": result.plot_sweep} if result.points[0] else {}
    )
    for name, plot in plots.items():
        plot(Figure(layout="constrained")).savefig(image := io.BytesIO(), format="png", dpi=130)
        save(folder / name, image.getvalue())
