"""The peers' side of each benchmark. It runs in their own environment, which has no maxsum.

Usage: peers.py TASK INPUT.npz OUTPUT.npz
"""

import importlib
import itertools
import sys
import time
from pathlib import Path

import numpy as np
from timing import REPEATS, fastest

TURN = 2 * np.pi


def timed(function):
    start = time.perf_counter()
    return function(), time.perf_counter() - start


def pgmax(unary, edges, tables, sweeps, damping):
    import jax
    from pgmax import fgraph, fgroup, infer, vgroup

    def build():
        variables = vgroup.NDVarArray(num_states=unary.shape[1], shape=(len(unary),))
        graph, each = fgraph.FactorGraph(variable_groups=variables), variables[:]
        pairs = [[each[i], each[j]] for i, j in edges.tolist()]
        graph.add_factors(fgroup.PairwiseFactorGroup(pairs, log_potential_matrix=tables))
        bp = infer.build_inferer(graph.bp_state, backend="bp")
        return variables, bp, bp.init(evidence_updates={variables: unary})

    (variables, bp, start), build_seconds = fastest(build)
    options = {"num_iters": int(sweeps), "damping": float(damping), "temperature": 0.0}
    run = jax.jit(lambda arrays: bp.get_beliefs(bp.run(arrays, **options))[variables])
    beliefs, seconds = fastest(lambda: np.asarray(run(start)))
    return {"beliefs": beliefs, "seconds": seconds, "build_seconds": build_seconds}


def _toulbar2_result(problem, time_limit=0):
    found, seconds = timed(lambda: problem.Solve(timeLimit=time_limit))
    proved = not time_limit or seconds < 0.98 * time_limit  # it stops early only with a proof
    return {"assignment": found[0] if found else [], "seconds": seconds, "proved": proved}


def toulbar2_arrays(unary, edges, tables):
    import pytoulbar2

    def run():
        problem = pytoulbar2.CFN(resolution=6)
        for variable, costs in enumerate(unary):
            problem.AddVariable(f"x{variable}", range(len(costs)))
            problem.AddFunction([variable], costs.tolist())
        for edge, costs in zip(edges.tolist(), tables, strict=True):
            problem.AddFunction(edge, costs.ravel().tolist())
        return _toulbar2_result(problem)

    # A problem can be solved only once, and building it from Python is not its solver's work.
    return min([run() for _ in range(REPEATS + 1)][1:], key=lambda found: found["seconds"])


def toulbar2_file(path, time_limit):
    import pytoulbar2

    problem = pytoulbar2.CFN(resolution=7)
    reading = timed(lambda: problem.Read(str(path)))[1]
    return _toulbar2_result(problem, int(time_limit)) | {"reading": reading}


def dwave_annealing(unary, edges, tables, time_limit):
    """Spend the time on four anneals, with the default schedule; building is not timed."""
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    linear, corner = unary[:, 1] - unary[:, 0], tables[:, 0, 0]
    np.add.at(linear, edges[:, 0], tables[:, 1, 0] - corner)
    np.add.at(linear, edges[:, 1], tables[:, 0, 1] - corner)
    quadratic = tables[:, 1, 1] - tables[:, 1, 0] - tables[:, 0, 1] + corner
    model = dimod.BQM.from_numpy_vectors(linear, (*edges.T, quadratic), 0, "BINARY")

    def sample(reads, sweeps):
        return timed(
            lambda: SimulatedAnnealingSampler().sample(
                model, num_reads=reads, num_sweeps=sweeps, seed=0
            )
        )

    sweeps = 100
    while (probe := sample(1, sweeps)[0].info["timing"]["sampling_ns"] / 1e9) < 0.1:
        sweeps *= 2
    samples, seconds = sample(4, max(1, int(sweeps * time_limit / probe / 4)))
    return {"assignment": [samples.first.sample[i] for i in range(len(unary))], "seconds": seconds}


def cp_sat(gains, edges, couplings, weights, limit, time_limit):
    """Maximise over bits under a budget, on all cores. A negative coupling forbids its pair."""
    from ortools.sat.python import cp_model

    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    bits = [model.new_bool_var("") for _ in gains]
    terms = [int(gain) * bit for gain, bit in zip(gains, bits, strict=True)]
    for (i, j), coupling in zip(edges.tolist(), couplings.tolist(), strict=True):
        if coupling < 0:
            model.add_at_most_one(bits[i], bits[j])
        else:
            terms.append(int(coupling) * (both := model.new_bool_var("")))
            model.add_bool_and(bits[i], bits[j]).only_enforce_if(both)
    model.add(cp_model.LinearExpr.weighted_sum(bits, weights.tolist()) <= int(limit))
    model.maximize(cp_model.LinearExpr.sum(terms))
    solver.parameters.max_time_in_seconds = float(time_limit)
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return {"assignment": [found and solver.value(bit) for bit in bits]}


def cp_sat_family(family, path, time_limit, cores):
    import cp_sat_models

    sys.path.append(str(Path(str(path)).parent))
    problem = importlib.import_module("load").load(str(family), str(path))
    return {"assignment": cp_sat_models.solve(str(family), problem, float(time_limit), int(cores))}


def stereo_images():
    from skimage.data import stereo_motorcycle

    left, right, _ = stereo_motorcycle()
    return {"left": left, "right": right}


def alpha_expansion(costs, penalties, cycles):
    from maxflow.fastmin import aexpansion_grid

    labels, seconds = fastest(lambda: aexpansion_grid(costs, penalties, max_cycles=int(cycles)))
    return {"labels": labels, "seconds": seconds}


def gco_expansion(costs, edges, weights, penalties, cycles):
    import gco

    arrays = [x.astype(np.int32) for x in (edges, weights, costs, penalties)]
    options = {"n_iter": int(cycles), "algorithm": "expansion", "down_weight_factor": 1}
    labels, seconds = fastest(lambda: gco.cut_general_graph(*arrays, **options))
    return {"labels": labels, "seconds": seconds}


def binary_cut(costs, weight):
    import maxflow

    def cut():
        graph = maxflow.Graph[float](costs[..., 0].size, 2 * costs[..., 0].size)
        nodes, onward = graph.add_grid_nodes(costs.shape[:2]), [[0, 0, 0], [0, 0, 1], [0, 1, 0]]
        graph.add_grid_edges(nodes, float(weight), np.array(onward), symmetric=True)
        graph.add_grid_tedges(nodes, costs[..., 1], costs[..., 0])
        graph.maxflow()
        return graph.get_grid_segments(nodes)

    labels, seconds = fastest(cut)
    return {"labels": labels.astype(int), "seconds": seconds}


def repeated_cuts(phases):
    """Unwrap by PUMA: raise the best set of pixels by one turn, for as long as that gains."""
    import maxflow

    def energy(image):
        return sum(np.sum(np.diff(image, axis=axis) ** 2) for axis in (0, 1))

    def raised(image):
        graph = maxflow.Graph[float]()
        nodes, costs = graph.add_grid_nodes(image.shape), np.zeros(image.shape)
        for here, there in (np.s_[:, :-1], np.s_[:, 1:]), (np.s_[:-1], np.s_[1:]):
            gap = image[here] - image[there]
            first, second = ((gap + x * TURN) ** 2 - gap**2 for x in (1, -1))
            passed = np.clip(0, -second, first)
            costs[here] += passed
            costs[there] -= passed
            pairs = nodes[here].ravel(), nodes[there].ravel()
            graph.add_edges(*pairs, (second + passed).ravel(), (first - passed).ravel())
        graph.add_grid_tedges(nodes, costs.clip(0), (-costs).clip(0))
        graph.maxflow()
        return image + TURN * graph.get_grid_segments(nodes)

    def unwrap():
        image = phases
        while energy(trial := raised(image)) < energy(image) * (1 - 1e-12):
            image = trial
        return energy(image)

    least, seconds = fastest(unwrap)
    return {"energy": least, "seconds": seconds}


def expansion_moves(costs, penalties):
    from maxflow.fastmin import aexpansion_grid

    labels, seconds = timed(lambda: aexpansion_grid(costs, penalties))
    return {"labels": labels, "seconds": seconds}


def strokes(costs, weight, seeds):
    """Cut once, and then time each stroke on the trees that the last one has left."""
    import maxflow

    graph = maxflow.Graph[float]()
    nodes, onward = graph.add_grid_nodes(costs.shape[:2]), [[0, 0, 0], [0, 0, 1], [0, 1, 0]]
    graph.add_grid_edges(nodes, float(weight), np.array(onward), symmetric=True)
    graph.add_grid_tedges(nodes, costs[..., 1], costs[..., 0])
    graph.maxflow()

    def stroke(new, states):
        graph.add_grid_tedges(nodes[new], 1e6 * (states[new] == 0), 1e6 * (states[new] == 1))
        graph.mark_grid_nodes(nodes[new])
        graph.maxflow(reuse_trees=True)
        return graph.get_grid_segments(nodes)

    changes = itertools.pairwise(seeds)
    return {
        "seconds": np.median([timed(lambda a=a, b=b: stroke(a != b, b))[1] for a, b in changes])
    }


def junction_tree(sizes, arities, scopes, weights):
    """Compute all marginals with pyAgrum, within 10 s and 8 GB."""
    import resource
    import signal

    import pyagrum

    field = pyagrum.MarkovRandomField()
    for variable, size in enumerate(sizes.tolist()):
        field.add(pyagrum.RangeVariable(f"v{variable}", "", 0, max(size, 2) - 1))
    tables = {}  # it takes one factor for each set of variables
    start = 0
    for scope in np.split(scopes, np.cumsum(arities)[:-1]):
        shape = sizes[scope]
        table = weights[start : (start := start + shape.prod())].reshape(shape)
        table = np.pad(table, [(0, int(size == 1)) for size in shape]).transpose(np.argsort(scope))
        key = tuple(sorted(scope.tolist()))
        tables[key] = tables.get(key, 1) * table
    field.beginTopologyTransformation()
    for scope, table in tables.items():
        if len(scope) > 1 or np.ptp(table) or not any(scope[0] in x for x in tables if len(x) > 1):
            factor = field.addFactor([f"v{x}" for x in scope])
            axes = [scope.index(int(name[1:])) for name in reversed(factor.names)]
            factor.fillWith(table.transpose(axes).ravel().tolist())
    field.endTopologyTransformation()

    def infer():
        engine = pyagrum.ShaferShenoyMRFInference(field)
        engine.makeInference()
        return [engine.posterior(x).toarray()[:size] for x, size in enumerate(sizes.tolist())]

    resource.setrlimit(resource.RLIMIT_AS, (8 * 10**9,) * 2)
    signal.alarm(10)
    found, seconds = timed(infer)
    signal.alarm(0)
    return {"seconds": seconds, "probabilities": np.concatenate(found)}


if __name__ == "__main__":
    task, source, target = sys.argv[1:]
    np.savez(target, **globals()[task](**np.load(source)))
