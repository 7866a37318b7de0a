"""Programs written for a release keep working, and what it stored still opens."""

import csv
import json
import pickle
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from released import samples

import maxsum
import maxsum_wireless as mw
from maxsum_wireless._study.settings import describe

STORED = Path(__file__).parent / "d579ac3"
LATER = Path(__file__).parent / "6e84712"
THIRD = Path(__file__).parent / "a0545a0"
FOLDERS = [*(STORED / x for x in samples.STUDIES), *(LATER / x for x in samples.later_studies())]
SEARCHED = "priced"
UNSET = "receivers KEYWORD_ONLY 'rows'"


@pytest.mark.parametrize("release", [STORED, LATER, THIRD], ids=lambda x: x.name)
def test_every_public_name_argument_and_flag_is_still_there(release):
    present = samples.surface()
    for name, parameters in json.loads((release / "surface.json").read_text()).items():
        if name == "maxsum.FactorGraph":  # built by its class methods; the fields are private
            continue
        assert name in present
        # An option may have come to tell "not given" from its former default.
        parameters = [f"{x.rsplit(' ', 1)[0]} None" if x == UNSET else x for x in parameters]
        if (
            name == "maxsum_wireless.Study" and release == STORED
        ):  # its default now depends on the topology
            drops = mw.Study(topology=mw.Apartments()).drops
            present[name] = [re.sub(r"^(drops \w+) .*", rf"\1 {drops}", x) for x in present[name]]
        # One that was required may have gained a default.
        required = {x.rsplit(" ", 1)[0]: x for x in parameters if x.endswith(" required")}
        present[name] = [required.get(" ".join(x.split()[:2]), x) for x in present[name]]
        kept = [new for new in present[name] if "KEYWORD_ONLY" not in new or new in parameters]
        assert sorted(parameters) == sorted(set(kept) & set(parameters)), name
        positional = [old for old in parameters if "KEYWORD_ONLY" not in old]
        assert kept[: len(positional)] == positional, name
        added = [new for new in present[name] if new not in parameters and "VAR_" not in new]
        assert not [new for new in added if "required" in new], name


def contents(graph):
    return (
        [graph.sense, graph.constant, graph.limit, graph.dtype, graph.edges.tolist()],
        [(name, list(graph.states(i))) for i, name in enumerate(graph.variables)],
        [row.tolist() for row in graph.unary],
        [graph.table(edge).tolist() for edge in range(len(graph.edges))],
        maxsum.solve(graph).value,
    )


def test_pickled_graphs_open_whole():
    stored = pickle.loads((STORED / "graphs.pickle").read_bytes())
    assert list(map(contents, stored)) == list(map(contents, samples.graphs()))


def test_other_pickles_open_and_work():
    stored, fresh = pickle.loads((STORED / "others.pickle").read_bytes()), samples.others()
    for name in fresh:
        assert repr(type(stored[name])) == repr(type(fresh[name]))
    assert stored["result"].certificate.reason == fresh["result"].certificate.reason
    assert stored["rate_plan"].report()[0].limit == fresh["rate_plan"].report()[0].limit
    assert mw.select_rates(stored["network"]).utility == pytest.approx(fresh["rate_plan"].utility)
    for study, name in zip(stored["studies"], samples.STUDIES, strict=True):
        assert_same_rates(study.run(), mw.StudyResult.load(STORED / name))
    assert_same_rates(stored["study_result"], fresh["study_result"])


def test_results_and_scheduled_networks_open_and_work():
    stored = pickle.loads((LATER / "scheduled.pickle").read_bytes())
    fresh = samples.scheduled()
    assert (stored["result"].value, stored["result"].statistics) == (fresh["result"].value, ())
    assert [x.value for x in stored["ranks"]] == [x.value for x in fresh["ranks"]]
    for name, plan in (
        ("plan", mw.schedule(stored["network"], mw.PowerControl())),
        ("cell_plan", mw.schedule(stored["cells"], mw.OnOff(), mw.SumRate())),
    ):
        np.testing.assert_allclose(plan.rates, stored[name].rates)


@pytest.mark.parametrize("suffix", samples.SUFFIXES)
def test_written_problems_open(suffix):
    optimum = maxsum.solve(maxsum.read(STORED / f"problem.{suffix}")).value
    assert abs(optimum) == pytest.approx(maxsum.solve(samples.graphs()[0]).value)


def test_cells_samples_and_newer_potentials_open_and_work():
    stored, fresh = pickle.loads((LATER / "later.pickle").read_bytes()), samples.later()
    for name in fresh:
        assert repr(stored[name])
        assert type(stored[name]) is type(fresh[name])
    for graph in (stored["graph"], maxsum.read(LATER / "later.cfn")):
        assert maxsum.solve(graph).value == maxsum.solve(fresh["graph"]).value
    assert stored["channel_plan"].channels.tolist() == fresh["channel_plan"].channels.tolist()
    again = mw.share_time(stored["uplink"], mw.OnOff(), slots=4)
    np.testing.assert_allclose(again.rates, stored["shared_plan"].rates)
    for name, study in stored["studies"].items():
        assert_same_rates(study.run(), mw.StudyResult.load(LATER / name))
    assert stored["study_result"].summary[0]["schemes"]["fp"]["mean"] > 0


def every_value(graph):
    return [graph.evaluate(x) for x in np.ndindex(*graph.num_states)]


def test_graphs_with_constraints_and_larger_factors_open_whole():
    stored = pickle.loads((THIRD / "constrained.pickle").read_bytes())
    for name, fresh in samples.constrained_graphs().items():
        assert contents(stored[name]) == contents(fresh)
        assert every_value(stored[name]) == every_value(fresh)
        assert stored[name].label(0 * fresh.num_states) == fresh.label(0 * fresh.num_states)


def test_their_factors_and_equivalent_constraints_can_be_read_back():
    for graph in pickle.loads((THIRD / "constrained.pickle").read_bytes()).values():
        tables = [graph.table(edge) for edge in range(len(graph.edges))]
        pairwise = maxsum.FactorGraph.from_arrays(
            graph.unary,
            graph.edges,
            tables,
            graph.sense,
            constant=graph.constant,
            limit=graph.limit,
            variables=graph.variables,
            states=[graph.states(k) for k in range(graph.num_variables)],
        )
        rebuilt = pairwise.with_factors(graph.factors).with_constraints(graph.constraints)
        assert every_value(rebuilt) == every_value(graph)
        assert all(type(each) is maxsum.Linear for each in graph.constraints)


def test_pickled_belief_propagation_goes_on_where_it_stopped():
    stored = pickle.loads((THIRD / "propagation.pickle").read_bytes())
    for old, new in zip(stored, samples.propagation(), strict=True):
        assert old.sweep() == new.sweep()
        np.testing.assert_array_equal(old.messages.values, new.messages.values)


@pytest.mark.parametrize("suffix", samples.LARGER_SUFFIXES)
def test_written_problems_with_larger_factors_open(suffix):
    stored = maxsum.read(THIRD / f"factors.{suffix}")
    assert every_value(stored) == every_value(samples.constrained_graphs()["factors"])


def test_pickled_parts_of_a_model_open_and_work():
    stored, fresh = pickle.loads((THIRD / "parts.pickle").read_bytes()), samples.model_parts()

    def built(parts):
        graph = maxsum.FactorGraph.from_arrays(
            parts["ragged"],
            [(0, 1), (1, 2)],
            [parts["threshold"], parts["scaled"]],
            variables="abcd",
            states=["xyz"] * 4,
        )
        return graph.with_constraints([parts["linear"], parts["count"]])

    assert every_value(built(stored)) == every_value(built(fresh))
    assert stored["result"].value == fresh["result"].value
    assert stored["batch"].value.tolist() == fresh["batch"].value.tolist()


@pytest.mark.parametrize("name", samples.schemes())
def test_pickled_networks_and_schemes_give_their_stored_plans_again(name):
    stored = pickle.loads((THIRD / "radio.pickle").read_bytes())
    scheme, fair = stored["schemes"][name], stored["utilities"][0]
    for network, utility, plan in (
        (stored["links"], fair, stored["link_plans"][name]),
        (stored["cells"], mw.SumRate(), stored["cell_plans"][name]),
    ):
        again = mw.schedule(network, scheme, utility)
        assert type(again) is type(plan)
        np.testing.assert_allclose(again.rates, plan.rates, rtol=1e-9)


def test_pickled_plans_schedulers_and_topologies_open_and_work():
    stored, fresh = pickle.loads((THIRD / "radio.pickle").read_bytes()), samples.radio()
    for name in ("proved", "rates", "powers", "least"):
        assert stored[name].certificate.optimal
        assert stored[name].bound == pytest.approx(fresh[name].bound, rel=1e-3)
    assert [x.limit for x in stored["rates"].report()] == [x.limit for x in fresh["rates"].report()]
    np.testing.assert_allclose(stored["batch"].rates, fresh["batch"].rates)
    np.testing.assert_allclose(stored["regions"].total, fresh["regions"].total)
    uplink = mw.Apartments(links=3, users_per_cell=2, uplink=True).drop(0)
    for old, new in zip(stored["schedulers"], fresh["schedulers"], strict=True):
        plans = (mw.schedule(uplink, mw.OnOff(), scheduler=x) for x in (old, new))
        np.testing.assert_array_equal(*(plan.rates for plan in plans))
    for old, new in zip(stored["topologies"], fresh["topologies"], strict=True):
        np.testing.assert_array_equal(old.drop(0).received_mw, new.drop(0).received_mw)


def study_of(folder):
    return samples.later_studies().get(folder.name) or samples.small_study(folder.name)


def assert_same_rates(ours, theirs):
    for name, rates in theirs.rates().items():
        if name == SEARCHED:  # it may break a tie another way, and the queues then drift apart
            assert ours.rates()[name].mean() == pytest.approx(rates.mean(), rel=0.01)
        else:
            np.testing.assert_allclose(ours.rates()[name], rates, rtol=1e-9)


@pytest.mark.filterwarnings("ignore:.*was begun with")
@pytest.mark.parametrize("source", FOLDERS, ids=lambda x: x.name)
def test_a_seed_gives_the_same_rates_and_its_folder_resumes(source, tmp_path):
    stored, study = mw.StudyResult.load(source), study_of(source)
    assert_same_rates(study.run(), stored)
    folder = shutil.copytree(source, tmp_path / source.name, ignore=shutil.ignore_patterns("*.png"))
    for unfinished in folder.glob("blocks/0-1.npz"):
        unfinished.unlink()
    assert_same_rates(study.run(folder, figures=()), stored)


@pytest.mark.parametrize("source", FOLDERS, ids=lambda x: x.name)
def test_the_columns_of_a_summary_keep_their_places_and_numbers(source, tmp_path):
    study_of(source).run(tmp_path, figures=())
    stored, fresh = (
        list(csv.reader((folder / "summary.csv").read_text().splitlines()))
        for folder in (source, tmp_path)
    )
    for old_row, new_row in zip(stored, fresh[: len(stored)], strict=True):  # d2d has more now
        kept = old_row.index(SEARCHED) + 1 if SEARCHED in old_row else len(old_row)
        for old, new in zip(old_row[:kept], new_row[:kept], strict=True):
            assert old == new or float(old) == pytest.approx(float(new))


def test_a_new_pickle_names_no_module_that_may_move():
    graph = samples.graphs()[0]
    stored = pickle.dumps(graph)
    assert re.findall(rb"maxsum[\w.]*", stored) == [b"maxsum._migration"]
    assert contents(pickle.loads(stored)) == contents(graph)


def test_networks_and_schemes_are_pickled_as_plain_arrays_with_a_version():
    radio = samples.radio()
    for thing in (radio["links"], radio["cells"], radio["named"], *radio["schemes"].values()):
        stored = pickle.dumps(thing)
        assert re.findall(rb"maxsum[\w.]*", stored) == [b"maxsum_wireless._migration"]
        assert describe(pickle.loads(stored)) == describe(thing)
        blank, arguments, state = thing.__reduce__()
        with pytest.raises(ValueError, match="format 99: update maxsum"):
            blank(*arguments).__setstate__(state | {"version": 99})
    copy = pickle.loads(pickle.dumps(radio["cells"]))
    np.testing.assert_array_equal(copy.layout.rx_room, radio["cells"].layout.rx_room)


def test_a_stored_relay_still_cannot_hear_while_it_sends():
    relay = pickle.loads((THIRD / "relay.pickle").read_bytes())
    assert mw.OnOff().rates(relay, np.array([1, 1]))[0] == 0


def test_a_folder_that_an_earlier_search_filled_resumes_and_keeps_its_drops(tmp_path):
    study = mw.Study(topology=mw.DeviceToDevice(links=5), scheme=mw.OnOff(), drops=200)
    study.run(tmp_path, figures=())
    block = dict(np.load(tmp_path / "blocks/0-0.npz"))
    block["rates"][:, 1] *= 0.99
    np.savez(tmp_path / "blocks/0-0.npz", **block)
    with pytest.raises(ValueError, match="other code computed them"):
        study.run(tmp_path)
    record = json.loads((tmp_path / "study.json").read_text())
    del record["search"]
    (tmp_path / "study.json").write_text(json.dumps(record))
    for drops in (201, 202):
        with pytest.warns(UserWarning, match="an earlier search"):
            rates = study.replace(drops=drops).run(tmp_path, figures=()).rates()["auto"]
        np.testing.assert_array_equal(rates[:200], block["rates"][:, 1])
