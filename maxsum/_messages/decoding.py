"""From messages to an assignment."""

from .._arrays import Floats, Incidence, Ints, Model
from .._compiler.jit import kernel, light_kernel
from .._compiler.simd import row, view
from .edges import add_scores
from .vectors import add, argmax, copy


@kernel
def decode(
    model: Model,
    incidence: Incidence,
    messages: Floats,
    order: Ints,
    assignment: Ints,
    work: Floats,
) -> None:
    """Give each variable its best state given those already chosen; the rest hold -1."""
    for variable in order:
        unary = row(model.unary, model.offsets, variable)
        scores = view(work, 0, len(unary))
        copy(unary, scores)
        for end in row(incidence.ends, incidence.offsets, variable):
            chosen = assignment[model.ends[end ^ 1]]
            if chosen >= 0:
                add_scores(model, end, chosen, scores)
            else:
                add(row(messages, incidence.slots, end), scores)
        assignment[variable] = argmax(scores)


@light_kernel
def add_neighbours(model: Model, incidence: Incidence, assignment: Ints, scores: Floats) -> None:
    """Add to each state's score what its edges give, all other variables being as assigned."""
    for variable in range(len(assignment)):
        own = row(scores, model.offsets, variable)
        for end in row(incidence.ends, incidence.offsets, variable):
            add_scores(model, end, assignment[model.ends[end ^ 1]], own)
