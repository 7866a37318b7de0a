"""From the tables of a binary problem to fields and couplings."""

from .._arrays import EPSILON, FORBIDDEN, Floats, Ints, Model
from .._compiler.jit import helper, kernel
from .._messages.edges import pair_score
from .._messages.potentials.potts import POTTS
from .._messages.rounding import accumulate, finite_or

_POTTS = POTTS.code


@helper
def _quarter(model: Model, edge: int, first: int, second: int, stand_in: float) -> float:
    return finite_or(pair_score(model, edge, first, second), stand_in) / 4


@kernel
def to_spins(
    model: Model,
    offsets: Ints,
    stand_in: float,
    fields: Floats,
    couplings: Floats,
    sizes: Floats,
    errors: Floats,
) -> tuple[float, float, float, float]:
    """Fill in the fields and couplings; they, `sizes` and `errors` start at zero.

    `stand_in` stands in for a forbidden pair, and `offsets` are those of the incidence. Returns the
    constant; the sum of the terms' magnitudes; that sum with each counted once for each of its
    roundings; and the same for the roundings of one plain sum at each spin.
    """
    constant = error = 0.0
    for edge in range(len(couplings)):
        first = model.ends[2 * edge]
        second = model.ends[2 * edge + 1]
        if model.kinds[edge] == _POTTS:  # the edges of most images, which add no field
            a = d = 0.0
            b = c = finite_or(-model.parameters[model.starts[edge]], stand_in) / 4
        else:
            a = _quarter(model, edge, 0, 0, stand_in)
            b = _quarter(model, edge, 0, 1, stand_in)
            c = _quarter(model, edge, 1, 0, stand_in)
            d = _quarter(model, edge, 1, 1, stand_in)
            lean = c + d - a - b
            fields[first], errors[first] = accumulate(fields[first], errors[first], lean)
            lean = b + d - a - c
            fields[second], errors[second] = accumulate(fields[second], errors[second], lean)
        size = abs(a) + abs(b) + abs(c) + abs(d)
        couplings[edge] = a + d - b - c
        sizes[first] += size
        sizes[second] += size
        constant, error = accumulate(constant, error, a + b + c + d)
    magnitude = roundings = in_plain_sums = 0.0
    for variable in range(len(fields)):
        zero = model.unary[2 * variable]
        one = model.unary[2 * variable + 1]
        barred = int(zero == FORBIDDEN) + int(one == FORBIDDEN)
        size = sizes[variable] + (abs(finite_or(zero, 0.0)) + abs(finite_or(one, 0.0))) / 2
        zero = finite_or(zero, -8 * size)
        one = finite_or(one, -8 * size)
        fields[variable] += (one - zero) / 2 + errors[variable]
        constant, error = accumulate(constant, error, (zero + one) / 2)
        magnitude += 2 * size
        degree = offsets[variable + 1] - offsets[variable]
        roundings += (10 + 2 * EPSILON * degree * degree) * size * (1 + 4 * barred)
        in_plain_sums += degree * size * (1 + 4 * barred)
    return constant + error, magnitude, roundings, in_plain_sums
