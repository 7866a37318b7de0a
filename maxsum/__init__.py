"""Maximise a sum of pairwise terms, and know how good the answer is.

The names in ``__all__``, in `maxsum.plots` and in `maxsum.dimod` are the public interface.
"""

import importlib
from typing import TYPE_CHECKING

from . import _migration

__version__ = "0.3.0"

_migration.alias_moved_modules()

if TYPE_CHECKING:
    from ._api import *  # noqa: F403
else:  # numba takes half a second to import, so wait until something needs it

    def __getattr__(name):
        if name in ("dimod", "plots"):
            return importlib.import_module(f".{name}", __name__)
        if name == "__all__" or not name.startswith("_"):
            api = importlib.import_module("._api", __name__)
            globals().update({key: getattr(api, key) for key in [*api.__all__, "__all__"]})
        if name not in globals():
            raise AttributeError(f"module 'maxsum' has no attribute {name!r}")
        return globals()[name]

    def __dir__():
        return [*__getattr__("__all__"), "__version__", "plots"]
