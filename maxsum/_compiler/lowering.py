"""Giving a Python function LLVM code of our own, through numba's public interface."""

import inspect
from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import lower_builtin, type_callable


def lowers(function: Callable[..., Any]) -> Callable[[Callable[..., Any]], None]:
    """Say what kernels do in place of a call to a Python function.

    The decorated definition gets the arguments' types. It returns a signature, and a function that
    emits the LLVM code.
    """

    def register(definition: Callable[..., Any]) -> None:
        def typer(*arguments: Any) -> Any:
            return definition(*arguments)[0]

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return definition(*signature.args)[1](context, builder, signature, values)

        typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
        type_callable(function)(lambda _: typer)
        lower_builtin(function, types.VarArg(types.Any))(emit)

    return register
