"""The peers' side of each benchmark. It runs in their own environment, which has no maxsum.

Usage: peers.py TASK INPUT.npz OUTPUT.npz
"""

import sys
import time

import numpy as np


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

    (variables, bp, start), build_seconds = timed(build)
    options = {"num_iters": int(sweeps), "damping": float(damping), "temperature": 0.0}
    run = jax.jit(lambda arrays: bp.get_beliefs(bp.run(arrays, **options))[variables])
    runs = [timed(lambda: np.asarray(run(start))) for _ in range(2)]  # the first one compiles
    return {"beliefs": runs[1][0], "seconds": runs[1][1], "build_seconds": build_seconds}


def _toulbar2_result(problem, time_limit=0):
    found, seconds = timed(lambda: problem.Solve(timeLimit=time_limit))
    proved = not time_limit or seconds < 0.98 * time_limit  # it stops early only with a proof
    return {"assignment": found[0] if found else [], "seconds": seconds, "proved": proved}


def toulbar2_arrays(unary, edges, tables):
    import pytoulbar2

    problem = pytoulbar2.CFN(resolution=6)
    for variable, costs in enumerate(unary):
        problem.AddVariable(f"x{variable}", range(len(costs)))
        problem.AddFunction([variable], costs.tolist())
    for edge, costs in zip(edges.tolist(), tables, strict=True):
        problem.AddFunction(edge, costs.ravel().tolist())
    return _toulbar2_result(problem)


def toulbar2_file(path, time_limit):
    import pytoulbar2

    problem = pytoulbar2.CFN(resolution=7)
    problem.Read(str(path))
    return _toulbar2_result(problem, int(time_limit))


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


def stereo_images():
    from skimage.data import stereo_motorcycle

    left, right, _ = stereo_motorcycle()
    return {"left": left, "right": right}


def alpha_expansion(costs, penalties, cycles):
    from maxflow.fastmin import aexpansion_grid

    labels, seconds = timed(lambda: aexpansion_grid(costs, penalties, max_cycles=int(cycles)))
    return {"labels": labels, "seconds": seconds}


if __name__ == "__main__":
    task, source, target = sys.argv[1:]
    np.savez(target, **globals()[task](**np.load(source)))
