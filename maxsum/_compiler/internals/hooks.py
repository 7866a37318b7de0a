"""Our own pipeline and cache in numba. Importing it fails if a part that it needs is missing.

Left alone, numba optimises each helper and turns it into machine code, and then does both again in
every caller. Here a helper stays unoptimised, and each kernel is optimised once, as a whole.
"""

import contextlib
import functools
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite import binding
from numba.core import compiler, serialize, types
from numba.core.base import BaseContext
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.cgutils import normalize_ir_text
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.targetconfig import ConfigStack
from numba.core.typing.templates import builtin_registry

from ..._clock import announce, paused, undisturbed
from .. import assistant, interpreter
from ..cache import Entry, is_writable, may_call_itself
from .spans import lightened

# No fastmath: it assumes away -inf. No allocator: passing an array then costs no reference count.
_OPTIONS = {"nopython": True, "error_model": "numpy", "_nrt": False}

_CALLER_FLAGS = "forceinline", "no_compile", "no_cpython_wrapper", "no_cfunc_wrapper", "release_gil"
# For features that the core's kernels do without.
_IDLE_PASSES = frozenset(
    {
        *("inline_closure_likes", "make_function_op_code_to_jit_function"),  # closures
        *("generic_rewrites", "nopython_rewrites", "rewrite_semantic_constants"),  # array syntax
        *("literal_unroll", "LiteralPropagation", "find_literally", "dead_branch_prune"),
        *("inline_inlinables", "inline_overloads"),  # LLVM does the inlining
        *("with_lifting", "Rewrite dynamic raises"),
        "ir_legalization",  # it marks where to release memory, and they own none
        "annotate_types",  # it keeps a copy of all code, which the collector then has to walk
    }
)

for _owner, _needed in (
    (JITCodeLibrary, "add_ir_module _optimize_final_module _finalize_final_module"),
    (CPUDispatcher, "_compile_for_args _insert add_overload typeof_pyval"),
    (compiler.CompileResult, "_reduce _rebuild"),
    (compiler.DefaultPassBuilder, "define_nopython_pipeline"),
    (cpu_target.target_context.codegen(), "_tm magic_tuple"),
    (binding, "create_pass_builder create_pipeline_tuning_options"),
    (compiler.Flags, "discard " + " ".join(_CALLER_FLAGS)),
    (builtin_registry, "globals"),
    (NullCache, "load_overload save_overload"),
    (BaseContext, "call_internal add_linking_libs insert_user_function"),
    (cpu_target.options, "_nrt no_cfunc_wrapper no_cpython_wrapper forceinline"),
):
    for _name in _needed.split():
        getattr(_owner, _name)


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    unroll = False

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            # Nothing writes to a bundle, so its fields may stay in registers.
            for argument in function.args[2:] * ("alwaysinline" not in function.attributes):
                if getattr(getattr(argument.type, "pointee", None), "elements", None):
                    argument.add_attribute("noalias")
        self._final_module.link_in(binding.parse_assembly(normalize_ir_text(str(module))))

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage.name == "linkonce_odr":
                function.linkage = "internal"  # so that LLVM may drop its unused arguments
        tuning = binding.create_pipeline_tuning_options(int(numba.config.OPT))
        tuning.loop_unrolling = tuning.loop_interleaving = self.unroll
        tuning.loop_vectorization = True
        tuning.slp_vectorization = False
        passes = binding.create_pass_builder(self.codegen._tm, tuning)
        passes.getModulePassManager().run(self._final_module, passes)


class _UnrolledLibrary(_KernelLibrary):
    unroll = True


class _HelperLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@functools.cache
def _pipeline(library: type, skipped: frozenset[str] = _IDLE_PASSES) -> type:
    class Pipeline(compiler.CompilerBase):  # type: ignore[misc]
        def define_pipelines(self) -> list[Any]:
            state = self.state
            state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
            state.flags.no_compile = library is _HelperLibrary
            steps = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
            steps.passes = [step for step in steps.passes if step[0].name() not in skipped]
            # numba compiles its own ``min`` and ``max`` again for each set of these flags.
            for flag in _CALLER_FLAGS:
                ConfigStack().top().discard(flag)
            return [steps]

    return Pipeline


@functools.cache
def _compiler_version() -> str:
    """Name what, besides its own source, decides a kernel's code."""
    here = Path(__file__).parent
    policy = *sorted(here.glob("*.py")), here.parent / "simd_lowering.py"
    return f"{numba.__version__}{llvmlite.__version__}{[path.read_bytes() for path in policy]}"


def _overloads_of(function: Callable[..., Any]) -> list[Any]:
    """Return the definitions that ``numba.extending.overload`` has given a plain function."""
    if str(function.__module__).startswith("maxsum."):  # ours have none, and the search is slow
        return []
    kinds = [kind for value, kind in builtin_registry.globals if value is function]
    templates = (each for kind in kinds for each in getattr(kind, "templates", ()))
    return [each._overload_func for each in templates if hasattr(each, "_overload_func")]


class _Cache(NullCache):  # type: ignore[misc]
    """What numba asks before and after it compiles."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # Naming an entry reads the code of all callees, and a light kernel asks at each call.
        self.entry = functools.cache(self._entry)

    def _entry(self, arguments: Any) -> Entry | None:
        machine = cpu_target.target_context.codegen().magic_tuple()
        config = numba.config
        settings = sys.version_info[:2], machine, config.OPT, config.BOUNDSCHECK
        classes = [getattr(argument, "fields", "") for argument in arguments]
        try:
            return Entry(
                self._function,
                f"{arguments}{classes}{settings}",
                _compiler_version(),
                _overloads_of,
            )
        except (OSError, ValueError):
            return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        entry = self.entry(getattr(signature, "args", signature))
        if stored := entry and entry.read():
            with contextlib.suppress(Exception):
                return compiler.CompileResult._rebuild(context, *pickle.loads(stored))
        announce(self._function.__name__, is_writable)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        entry = self.entry(getattr(signature, "args", signature))
        with contextlib.suppress(Exception):
            # Loaded code would make a recursive call to an address that is gone.
            symbols = " ".join(x.name for x in result.library._final_module.global_variables)
            is_recursive = "numba.unresolved" in symbols or may_call_itself(self._function)
            if entry and not (result.library.has_dynamic_globals or is_recursive):
                entry.write(serialize.dumps(result._reduce()))

    def holds(self, arguments: Any) -> bool:
        entry = self.entry(arguments)
        return bool(entry and entry.read())

    def obtain(self, arguments: Any, load_or_compile: Callable[[], Any]) -> Any:
        """Run numba's own logic, but never while another process compiles the same code."""
        self.entry.cache_clear()  # a callee may have been defined anew
        with paused(), contextlib.ExitStack() as held:
            entry = self.entry(arguments)
            if entry and not entry.read() and held.enter_context(entry.claimed()):
                assistant.on_compiling()
            with undisturbed():
                return load_or_compile()


class _Helper(CPUDispatcher):  # type: ignore[misc]
    """A function as kernels call it. It gets no machine code of its own."""

    def __init__(self, function: Callable[..., Any], skipped: frozenset[str], inline: bool) -> None:
        options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": inline}
        super().__init__(function, {}, _OPTIONS | options, _pipeline(_HelperLibrary, skipped))

    def add_overload(self, result: Any) -> None:
        key = object()  # numba finds a callee by its entry point, and this has none
        self.targetctx.insert_user_function(key, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result._replace(entry_point=key)


class PluginKernel(CPUDispatcher):  # type: ignore[misc]
    """A function that is compiled, or loaded, when it first meets each combination of types."""

    def __init__(self, function: Callable[..., Any], pipeline: type | None = None) -> None:
        options = _OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}
        super().__init__(
            function, {}, options, pipeline or _pipeline(_UnrolledLibrary, frozenset())
        )
        self._cache = _Cache(function)

    @functools.cached_property
    def _callee(self) -> Any:
        """What other kernels call in its place. A recursive call needs machine code to go to."""
        is_recursive = may_call_itself(self.py_func)
        return self if is_recursive else _Helper(self.py_func, frozenset(), inline=False)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)

    def _compile_for_args(self, *arguments: Any) -> Any:
        compile_ = functools.partial(super()._compile_for_args, *arguments)
        return self._cache.obtain(tuple(map(self.typeof_pyval, arguments)), compile_)


class CoreKernel(PluginKernel):
    """The same, for a function that takes spans and bundles, and that Python may stand in for."""

    def __init__(self, function: Callable[..., Any], light: bool, unroll: bool) -> None:
        super().__init__(function, _pipeline(_UnrolledLibrary if unroll else _KernelLibrary))
        self._light = light
        self._served: set[Any] = set()

    @property
    def _numba_type_(self) -> Any:
        return self.typingctx.resolve_value_type(self.py_func)  # other kernels call it as a helper

    def _compile_for_args(self, *arguments: Any) -> Any:
        given = tuple(map(self.typeof_pyval, arguments))
        taken = tuple(map(lightened, given))
        if self._light and interpreter.affordable(arguments) and not self._cache.holds(taken):
            return functools.partial(interpreter.run, self.py_func)
        interpreter.before_compiled_call(arguments)
        entry_point = self._cache.obtain(taken, functools.partial(self.compile, taken))
        with global_compiler_lock:  # two entries for the same types would be ambiguous
            if given not in (*self._served, taken):
                self._served.add(given)
                self._insert([kind._code for kind in given], entry_point, False)
        return entry_point


def callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile or load a function that has a C address."""
    pipeline = _pipeline(_KernelLibrary)
    compiled: Any = CFunc(function, (signature.args, signature.return_type), {}, _OPTIONS, pipeline)
    compiled._cache = _Cache(function)
    compiled._cache.obtain(signature.args, compiled.compile)
    return compiled


def helper_lowering(function: Callable[..., Any], inline: bool) -> Callable[..., Any]:
    """Return how kernels call a helper: its signature for given types, and an emitter of calls."""

    @functools.cache
    def compiled(*arguments: Any) -> Any:
        helper = _Helper(function, _IDLE_PASSES, inline)
        helper.compile(arguments)
        result = helper.overloads[arguments]

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            context.add_linking_libs([result.library])
            return context.call_internal(builder, result.fndesc, signature, values)

        return result.signature, emit

    return lambda *arguments: compiled(*map(lightened, arguments))
