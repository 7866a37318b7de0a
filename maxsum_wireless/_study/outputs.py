"""The files that show a study's results."""

import io
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._common.checks import one_of
from .folder import FIGURE_FORMATS, FIGURES, FORMAT
from .result import StudyResult, as_scalar, has_tiers, tier_names
from .saving import csv_line, save, save_csv
from .summary import SINRS
from .trials import DECISIONS

_DPI = 130
# Scripts may read summary.csv by position, so its columns keep the order in which they were added.
_GENERATIONS = (
    r"(p10|median|geomean|mean)(_gain)?(_ci)?|sum_rate|backlog|bits|delay_median|delay_p95|jain_index",
    r"(p5|sum_rate|backlog|bits|delay_median|delay_p95|jain_index|utility)(_gain)?(_ci)?",
    r"(?!certified|converged|lost).*",
    ".*",
)


def _generation(key: str) -> int:
    return next(k for k, keys in enumerate(_GENERATIONS) if re.fullmatch(keys, key))


def summary_json(result: StudyResult) -> str:
    """Return the text of ``summary.json``."""
    head = {"format": FORMAT} | {key: result.settings[key] for key in ("name", "drops", "seed")}
    alone = {"schemes": result.summary[0]["schemes"]} if len(result.points) == 1 else {}
    return json.dumps(
        head | alone | {"points": result.summary, "notes": result.notes}, indent=1, allow_nan=False
    )


def _rate_lines(result: StudyResult) -> list[str]:
    columns = ["drop", "scheduler", "link", "rate", *["tier"] * has_tiers(result)]
    lines = [csv_line([*result.points[0], *columns])]
    names = [csv_line([name]) for name in result.settings["schedulers"]]
    for number, point in enumerate(result.points):
        every = np.stack(list(result.rates(number).values()), axis=1)
        lead = "".join(csv_line([as_scalar(value)]) + "," for value in point.values())
        middles = [f"{name},{link}" for name in names for link in range(every.shape[2])]
        tiers = tier_names(result, number) if has_tiers(result) else None
        ends = [""] * len(middles)
        for drop, rates in enumerate(every.reshape(len(every), -1).tolist()):
            if tiers is not None:
                ends = [f",{tier}" for tier in tiers[drop]] * len(names)
            lines += [
                f"{lead}{drop},{mid},{rate!r}{end}"
                for mid, rate, end in zip(middles, rates, ends, strict=True)
                if rate == rate  # a smaller sample is filled up with NaN
            ]
    return lines


def _decision_lines(result: StudyResult) -> list[str]:
    """List each link or cell in each slot; one that has subbands names a user for each."""
    columns = "drop", "scheduler", "slot", "time", "transmitter", "power", "choice", "served"
    lines = [csv_line([*result.points[0], *columns])]
    for number, point in enumerate(result.points):
        lead = [as_scalar(value) for value in point.values()]
        for name, kept in result.decisions(number).items():
            own = {key: x if "time" in kept else x[:, None] for key, x in kept.items()}
            known = own.get("power", own.get("choices", own.get("served", np.empty(0))))
            for drop, slot, who in np.indices(known.shape[:3]).reshape(3, -1).T.tolist():
                time = own["time"][drop, slot] if "time" in own else 1.0
                if time > 0 and ("served" in own or known[drop, slot, who].max() >= 0):
                    values: list[Any] = [
                        own[key][drop, slot, who] if key in own else [] for key in DECISIONS[:3]
                    ]
                    cells = [np.ravel(x).tolist() for x in values]
                    cells = [x[0] if len(x) == 1 else " ".join(map(str, x)) or None for x in cells]
                    lines.append(csv_line([*lead, drop, name, slot, float(time), who, *cells]))
    return lines


def _summary_lines(result: StudyResult) -> list[str]:
    rows = []
    for point in result.summary:
        for name, statistics in point["schemes"].items():
            row = {key: as_scalar(x) for key, x in point["settings"].items()} | {"scheduler": name}
            for key, value in sorted(statistics.items(), key=lambda x: _generation(x[0])):
                low, high = value if isinstance(value, list) else (None, None)
                row |= (
                    {f"{key}_low": low, f"{key}_high": high}
                    if key.endswith("_ci")
                    else {key: value}
                )
            rows.append(row)
    columns = dict.fromkeys(key for row in rows for key in row)  # points may differ in them
    return [csv_line(columns), *(csv_line(map(row.get, columns)) for row in rows)]


def checked_formats(formats: str | Sequence[str]) -> list[str]:
    """Return the formats of figures as a list."""
    listed = [formats] if isinstance(formats, str) else list(formats)
    for suffix in listed:
        one_of(*FIGURE_FORMATS)("figures", suffix)
    return listed


def write_outputs(result: StudyResult, folder: Path, formats: Sequence[str]) -> None:
    """Write the tables and the figures. One from an earlier run is drawn anew in its format too."""
    from matplotlib.figure import Figure

    save_csv(folder / "rates.csv", _rate_lines(result))
    if result.settings.get("keep_decisions"):
        save_csv(folder / "decisions.csv", _decision_lines(result))
    save_csv(folder / "summary.csv", _summary_lines(result))
    save(folder / "summary.json", summary_json(result))
    heard = all(SINRS[0] in own for point in result.summary for own in point["schemes"].values())
    for name in FIGURES:
        if (name == "sweep" and not result.points[0]) or (name == "sinr" and not heard):
            continue
        paths = [folder / f"{name}.{suffix}" for suffix in FIGURE_FORMATS]
        paths = [path for path in paths if path.suffix[1:] in formats or path.exists()]
        figure = getattr(result, f"plot_{name}")(Figure(layout="constrained"))
        # Left to `savefig`, the layout would cost a second drawing for each format.
        figure.set_dpi(_DPI)
        figure.get_layout_engine().execute(figure)
        figure.set_layout_engine(None)
        for path in paths:
            image = io.BytesIO()
            figure.savefig(image, format=path.suffix[1:], dpi=_DPI)
            save(path, image.getvalue())
