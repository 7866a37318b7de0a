"""Octave's text files. The fields of a struct get dotted names."""

import re
from typing import Any

import numpy as np

_ITEM = r"(?m)^# name: (.+)\n# type: (?:global )?(.+)\n((?:(?!# name: ).*\n?)*)"


def _array(name: str, kind: str, body: str) -> Any:
    sizes = [int(size) for size in re.findall(r"# (?:rows|columns): (\d+)", body)]
    words = re.sub(r"(?m)^#.*", "", body).replace("NA", "nan").split()
    order: Any = "C"
    if axes := re.search(r"# ndims: (\d+)", body):
        sizes, words, order = [*map(int, words[: int(axes[1])])], words[int(axes[1]) :], "F"
    if not re.fullmatch(r"(float |complex |u?int\d+ )*(scalar|matrix)", kind):
        raise ValueError(f"{name} is Octave text of the type {kind!r}; save it with -v7")
    if "complex" in kind:
        numbers = np.array([complex(*map(float, word.strip("()").split(","))) for word in words])
    else:
        numbers = np.array(words, float)
    return numbers.reshape(sizes or [1, 1], order=order)


def load_octave(text: str) -> dict[str, Any]:
    """Return the numeric arrays by name."""
    arrays, within = {}, list[str]()  # the prefix of each field that is still to come
    for own, kind, body in re.findall(_ITEM, text):
        name = (within.pop() if within else "") + own
        if kind == "scalar struct":
            fields = re.search(r"# length: (\d{1,6})\b", body)
            within += [f"{name}."] * int(fields[1] if fields else 0)
        elif "string" not in kind and "bool" not in kind:
            arrays[name] = _array(name, kind, body)
    return arrays
