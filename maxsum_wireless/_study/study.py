"""A study: some schedulers compared over random drops, at each point of a sweep."""

import contextlib
import functools
import itertools
import math
import os
import tomllib
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from importlib import resources
from pathlib import Path
from typing import Any, Self

import attrs
import numpy as np

from .._deployment.base import Topology
from .._dynamics.simulation import Dynamics, simulate
from .._radio.checks import count, kind_of, setting
from .._radio.network import Network, side_by_side
from .._radio.utilities import LogUtility, Utility, UtilityLike, as_utility, link_weights
from .._readers.text import decode
from .._schedulers.names import SchedulerLike, is_separable, resolve
from .._schedulers.task import Run, Task
from .._schemes.base import Scheme
from .._schemes.cancellation import RateControl
from .folder import WAY_OUT, Block, Folder, agrees, complete
from .outputs import write_outputs
from .result import StudyResult, joined
from .settings import bound_arguments, build, changed, describe, require_known
from .workers import Runner, runner

VERSION = 1  # of study files
SHIPPED = {
    file.name.removesuffix(".toml"): file
    for file in sorted(resources.files(__package__).joinpath("files").iterdir(), key=str)
}
_LINKS_PER_BLOCK = 1000
_MOST_RATES, _MOST_BLOCKS, _MOST_POINTS = 10**9, 10**7, 10**5
_MOST_CHECKS = 6  # stored blocks that a rerun computes again


def _named(schedulers: Sequence[str] | Mapping[str, SchedulerLike]) -> dict[str, SchedulerLike]:
    if isinstance(schedulers, list | tuple) and all(isinstance(name, str) for name in schedulers):
        schedulers = dict(zip(schedulers, schedulers, strict=True))
    if not isinstance(schedulers, Mapping) or not schedulers:
        raise ValueError("schedulers must be a list of names, or a table from labels to schedulers")
    for scheduler in schedulers.values():
        resolve(scheduler)
    return dict(schedulers)


def _utility(utility: UtilityLike) -> Utility:
    return as_utility(utility, LogUtility())


def _flattened(sweep: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Accept dotted keys, which TOML turns into nested tables unless they are quoted."""
    if not isinstance(sweep, Mapping):
        raise ValueError("sweep must be a table from settings to lists of values")
    flat: dict[str, list[Any]] = {}
    for key, values in sweep.items():
        if isinstance(values, Mapping):
            flat |= {f"{key}.{inner}": x for inner, x in _flattened(values).items()}
        elif isinstance(values, list | tuple | range | np.ndarray) and len(values):
            flat[key] = list(values)
        else:
            raise ValueError(f"[sweep] needs a list of values for {key!r}")
    return flat


@attrs.frozen(kw_only=True, eq=False)
class Study:
    """Schedulers compared over random drops.

    Each drop has its own random stream, so the results do not depend on how the work is split, and
    all schedulers and all points of a sweep see the same draws.

    Parameters
    ----------
    topology : Topology
    scheme : Scheme
    utility : Utility or callable
    schedulers : sequence of str, or mapping
        Names as for `schedule`, or labels mapped to schedulers. Gains are over the first.
    dynamics : Dynamics, optional
        Simulate each drop slot by slot, rather than schedule it once.
    drops, seed : int
    sweep : mapping
        From dotted settings, such as ``"topology.links"``, to lists of values. Every combination
        is run.
    name : str

    Examples
    --------
    >>> study = Study.load("apartment").replace(drops=20, schedulers=["reuse1", "exact"])
    >>> study.run().rates()["exact"].shape
    (20, 10)
    """

    topology: Topology = setting(attrs.NOTHING, kind_of(Topology))
    scheme: Scheme = setting(attrs.Factory(RateControl), kind_of(Scheme))
    utility: Utility = attrs.field(factory=LogUtility, converter=_utility)
    schedulers: dict[str, SchedulerLike] = attrs.field(default=("reuse1", "auto"), converter=_named)
    dynamics: Dynamics | None = setting(None, kind_of(Dynamics))
    drops: int = setting(100, count(1, 10**8))
    seed: int = setting(0, count(0))
    sweep: dict[str, list[Any]] = attrs.field(factory=dict, converter=_flattened)
    name: str = attrs.field(default="study", converter=str)

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> Self:
        """Read a TOML study file, or a shipped study by its name, such as ``"apartment"``."""
        path = Path(source)
        if source not in SHIPPED and not path.suffix and not path.exists():
            require_known(str(source), SHIPPED, "maxsum", "study")
        text = decode(SHIPPED.get(str(source), path).read_bytes(), path, None)
        try:
            study = cls._from_tables(
                {"name": path.stem} | tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
            )
            _points(study)
        except (ValueError, TypeError, RecursionError) as error:
            raise ValueError(f"{source}: {error}") from None
        return study

    @classmethod
    def _from_tables(cls, tables: dict[str, Any]) -> Self:
        for key in tables:
            require_known(key, [*attrs.fields_dict(cls), "version"], "the file")
        version = tables.pop("version", None)
        if isinstance(version, str):
            raise ValueError(f"version must be a number without quotes: 'version = {VERSION}'")
        if version != VERSION:
            raise ValueError(f"the file needs the line 'version = {VERSION}', not {version!r}")
        for role in {"topology"} | (tables.keys() & {"scheme", "utility", "dynamics"}):
            tables[role] = build(role, tables.get(role, {}))
        if isinstance(named := tables.get("schedulers"), dict):
            tables["schedulers"] = {
                k: x if isinstance(x, str) else build("schedulers", x) for k, x in named.items()
            }
        return cls(**tables)

    def replace(self, **settings: Any) -> Self:
        """Return this study with some of its parameters changed."""
        return attrs.evolve(self, **settings)

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        workers: int = 1,
        executor: Executor | None = None,
        overwrite: bool = False,
        progress: bool = False,
    ) -> StudyResult:
        """Run the study, or resume it.

        Parameters
        ----------
        out : str or path, optional
            A folder for the settings, rates, summary and figures. What it already holds of this
            study is kept, once a sample of it has been computed again and found the same.
        workers : int
            Processes on this machine.
        executor : concurrent.futures.Executor, optional
            Run there instead; for Dask, ``client.get_executor()``.
        overwrite : bool
            Whether to replace the results in `out`. Otherwise those of another study are an error.
        progress : bool
            Whether to show a bar on standard error.

        Returns
        -------
        StudyResult
        """
        from tqdm import tqdm

        count()("workers", workers)
        points, studies = zip(*_points(self), strict=True)
        settings, folder = settings_of(self), None if out is None else Folder(Path(out))
        calls = _blocks_to_run(studies)
        blocks: dict[tuple[int, int], Block] = {}
        with contextlib.ExitStack() as open_:
            run = open_.enter_context(runner(workers if len(calls) > 1 else 1, executor, self))
            if folder:
                arguments = bound_arguments(self.schedulers)
                if overwrite:
                    folder.clear()
                folder.check(settings, arguments)
                blocks = _verified(folder, calls, run)
                folder.claim(settings, list(points), arguments)
                blocks = complete(blocks, len(self.schedulers))
            total, done = self.drops * len(points), sum(len(x["rates"]) for x in blocks.values())
            bar = open_.enter_context(
                tqdm(total=total, initial=done, unit="drop", disable=not progress)
            )
            missing = {key: call for key, call in calls.items() if key not in blocks}
            for key, block in open_.enter_context(contextlib.closing(run(missing))):
                blocks[key] = block
                if folder:
                    folder.save_block(key[0], key[1], block)
                bar.update(len(block["rates"]))
        result = StudyResult(settings, list(points), joined(blocks, len(points), self.drops))
        if folder:
            write_outputs(result, folder.path)
        return result


def settings_of(study: Study) -> dict[str, Any]:
    """Return a study's settings as strict JSON."""
    return dict(describe(attrs.asdict(study, recurse=False)))


def _points(study: Study) -> list[tuple[dict[str, Any], Study]]:
    """Return the swept values, and the study with them in place, for each combination."""
    for key in study.sweep:
        roles = "topology", "scheme", "utility", "schedulers", "dynamics"
        require_known(key.split(".")[0], roles, "[sweep]")
    if math.prod(map(len, study.sweep.values())) > _MOST_POINTS:
        raise ValueError(f"[sweep] has more than the limit of {_MOST_POINTS:,} combinations")
    points = []
    for values in itertools.product(*study.sweep.values()):
        point = study.replace(sweep={})
        for key, value in zip(study.sweep, values, strict=True):
            point = changed(point, key.split("."), value, f"[sweep] {key!r}")
        points.append((describe(dict(zip(study.sweep, values, strict=True))), point))
    return points


def _blocks_to_run(studies: Sequence[Study]) -> dict[tuple[int, int], Callable[[], Block]]:
    """Return a call for each block, by its point and its first drop."""
    links = [_drop(study, 0).num_links for study in studies]
    drops, schedulers = studies[0].drops, len(studies[0].schedulers)
    steps = [
        1 if x.dynamics else max(1, _LINKS_PER_BLOCK // n)
        for x, n in zip(studies, links, strict=True)
    ]
    if (
        drops * schedulers * sum(links) > _MOST_RATES
        or sum(drops // x for x in steps) > _MOST_BLOCKS
    ):
        raise ValueError(
            f"{drops:,} drops pass the limit of {_MOST_RATES:,} rates or {_MOST_BLOCKS:,} blocks "
            "in one study; split it, with a seed for each part"
        )
    return {
        (point, start): functools.partial(_run_block, study, range(start, min(start + step, drops)))
        for point, (study, step) in enumerate(zip(studies, steps, strict=True))
        for start in range(0, drops, step)
    }


def _verified(
    folder: Folder, calls: Mapping[tuple[int, int], Callable[[], Block]], run: Runner
) -> dict[tuple[int, int], Block]:
    """Return a folder's blocks, once a few of them have come out the same again.

    Settings do not tell all: a scheduler may read a global, and a release may correct a result.
    """
    stored = {key: block for key, block in sorted(folder.blocks().items()) if key in calls}
    keys, points = list(stored), len({point for point, _ in stored})
    places = np.linspace(0, len(keys) - 1, min(len(keys), points + 1, _MOST_CHECKS)).astype(int)
    with contextlib.closing(run({keys[place]: calls[keys[place]] for place in places})) as again:
        for key, fresh in again:
            if not agrees(stored[key], fresh):
                raise ValueError(
                    f"{folder.path} holds a different study: its drops from {key[1]} come out "
                    f"differently now, so other code computed them; {WAY_OUT}"
                )
    return stored


def _drop(study: Study, number: int) -> Network:
    network: Network = study.topology.drop(np.random.default_rng((study.seed, number, 1)))
    return network


def _run_static(study: Study, drops: range) -> Block:
    networks, scheme, utility = (
        [_drop(study, number) for number in drops],
        study.scheme,
        study.utility,
    )
    shape = len(drops), len(study.schedulers), networks[0].num_links
    rates, bits = np.empty(shape), np.zeros(shape[:2])
    weights = (
        None if utility.weights is None else np.tile(link_weights(utility, shape[2]), shape[0])
    )
    together = Task(side_by_side(networks), scheme, attrs.evolve(utility, weights=weights))
    for column, scheduler in enumerate(study.schedulers.values()):
        decide = resolve(scheduler)
        if together.binding.joinable and is_separable(scheduler):
            rates[:, column] = together.rates(decide(together, Run(None))).reshape(shape[0], -1)
            continue
        for row, (number, network) in enumerate(zip(drops, networks, strict=True)):
            decision = decide(task := Task(network, scheme, utility), Run((study.seed, number, 2)))
            rates[row, column], bits[row, column] = task.rates(decision), decision.bits / shape[2]
    return {"rates": rates, "bits": bits}


def _run_block(study: Study, drops: range) -> Block:
    if study.dynamics is None:
        return _run_static(study, drops)
    [number] = drops
    problem = _drop(study, number), study.scheme, study.dynamics, study.utility
    runs = [
        simulate(*problem, scheduler=x, seed=(study.seed, number, 2))
        for x in study.schedulers.values()
    ]
    return {
        "rates": np.array([[run.throughput for run in runs]]),
        "bits": np.array([[run.bits for run in runs]]),
        "jain_index": np.array([[run.jain_index for run in runs]]),
        "backlog": np.array([[run.backlog.sum() for run in runs]]),
        "delay_median": np.array([[run.delay_percentile(50) for run in runs]]),
        "delay_p95": np.array([[run.delay_percentile(95) for run in runs]]),
    }
