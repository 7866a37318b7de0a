"""Three of the Middlebury energies (Szeliski and others, 2008), from a folder of their images."""

import numpy as np
from matplotlib.image import imread

import maxsum


def pixels(path):
    image = np.rint(255 * imread(path))
    return image[..., :3] if image.ndim == 3 else image[..., None]


def distance_to_interval(values, image, columns):
    """How far values lie outside each pixel's span to the midpoints with its neighbours."""
    padded = np.pad(image, [(0, 0), (1, 1), (0, 0)], mode="edge")
    span = np.array([image, (image + padded[:, :-2]) // 2, (image + padded[:, 2:]) // 2])
    lowest, highest = span.min(axis=0)[:, columns], span.max(axis=0)[:, columns]
    return np.maximum(values - highest, lowest - values).clip(0)


def stereo_costs(left, right, states, power, most):
    """The dissimilarity of Birchfield and Tomasi."""
    costs, width = np.full((*left.shape[:2], states), float(most)), left.shape[1]
    for shift in range(states):
        ours, theirs = slice(shift, width), slice(0, width - shift)
        one = distance_to_interval(left[:, ours], right, theirs)
        other = distance_to_interval(right[:, theirs], left, ours)
        costs[:, ours, shift] = (np.minimum(one, other) ** power).sum(axis=2).clip(max=most)
    return costs


def energies(folder):
    left, right = (pixels(folder / f"tsukuba-im{side}.png") for side in "LR")
    edges, costs = maxsum.grid_edges(*left.shape[:2]), stereo_costs(left, right, 16, 1, 765)
    contrast = (np.diff(left.reshape(-1, 3)[edges], axis=1) ** 2).sum(axis=(1, 2))
    yield "tsukuba", costs, maxsum.TruncatedLinear(np.where(contrast < 192, 40, 20), 2)
    left, right = (pixels(folder / f"venus-im{side}.png") for side in "LR")
    yield "venus", stereo_costs(left, right, 20, 2, 256), maxsum.TruncatedQuadratic(50, 7)
    image, mask = (pixels(folder / f"penguin-{name}.png")[..., :1] for name in ("input", "mask"))
    yield "penguin", (image - np.arange(256)) ** 2 * (mask > 0), maxsum.TruncatedQuadratic(25, 200)


def variants(folder):
    """The same images with wide penalties and with tables, and random tables."""
    (_, stereo, _), _, (_, penguin, _) = energies(folder)
    for cap in (50**2, np.inf):
        yield f"penguin, quadratic up to {cap}", penguin, maxsum.TruncatedQuadratic(25, cap)
    for cap in (40, np.inf):
        yield f"penguin, linear up to {cap}", penguin, maxsum.TruncatedLinear(40, cap)
    states, rng = np.arange(16), np.random.default_rng(0)
    yield "tsukuba, one table", stereo, 20 * np.sqrt(np.abs(states - states[:, None]))
    yield "a table for each edge", rng.random((60, 60, 25)), rng.random((7080, 25, 25))
