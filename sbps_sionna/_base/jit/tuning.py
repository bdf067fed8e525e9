"""All that leans on Numba's private names. If an upgrade removes one, only speed is lost."""

import contextlib
from typing import Any

import numba
from numba.core.compiler import Compiler

_UNUSED = {
    "inline_closure_likes", "inline_inlinables", "inline_overloads", "literal_unroll",
    "find_literally", "nopython_rewrites", "LiteralPropagation",
}  # fmt: skip


def options(*switches: str) -> dict[str, bool]:
    """The compiler options that this Numba knows: ``switches`` on, and reference counts off.

    Kernels allocate nothing, and the counts would be updated atomically at each call of a helper.
    """
    wanted = dict.fromkeys(switches, True) | {"_nrt": False}
    with contextlib.suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        return {name: value for name, value in wanted.items() if hasattr(CPUTargetOptions, name)}
    return {}


def with_lean_cache(dispatcher: Any) -> Any:
    """Let a kernel's cache load without the compiler, and put up with a full disk."""
    with contextlib.suppress(ImportError, AttributeError):
        from numba.core.runtime import rtsys

        cache = dispatcher._cache
        usual_load, bare_load = cache.load_overload, cache._load_overload
        usual_save = cache.save_overload

        def load(signature: Any, context: Any) -> Any:
            # Numba would first import all that it can compile, a third of a run's start-up.
            with contextlib.suppress(Exception):
                rtsys.initialize(context)
                found = bare_load(signature, context)
                # Processes that save two signatures at once can file one under the other's name.
                return found if found and found.signature.args == signature else None
            with contextlib.suppress(OSError):
                return usual_load(signature, context)

        def save(signature: Any, compiled: Any) -> None:
            with contextlib.suppress(OSError):  # it costs the next run a compilation
                usual_save(signature, compiled)

        cache.load_overload, cache.save_overload = load, save
    return dispatcher


class Lean(Compiler):
    """Leaves out the passes for features that no kernel uses."""

    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        with contextlib.suppress(AttributeError):
            for one in pipelines:
                one.passes = [entry for entry in one.passes if entry[0].name() not in _UNUSED]
        return pipelines


class _ForLinking(Lean):
    """Leaves optimising a helper, and its machine code, to the kernels that inline it."""

    def compile_extra(self, function: Any) -> Any:
        library = self.state.targetctx.codegen().create_library(function.__qualname__)

        def set_aside() -> None:
            library._shared_module = library._final_module.clone()
            for own in library._final_module.functions:
                if not own.is_declaration:
                    if own.linkage.name == "external":
                        library._shared_module.get_function(own.name).linkage = "linkonce_odr"
                    own.linkage = "available_externally"  # for which LLVM makes no code

        with contextlib.suppress(AttributeError):
            if library._shared_module is None and library._final_module:
                library._optimize_final_module, self.state.library = set_aside, library
        return super().compile_extra(function)


def inlined(function: Any, **given: Any) -> Any:
    """A helper's dispatcher, which does not compile it anew for each constant argument."""
    switches = options("forceinline", "no_cpython_wrapper")
    dispatcher = numba.njit(pipeline_class=_ForLinking, **given | switches)(function)
    with contextlib.suppress(AttributeError):
        typed, plain = dispatcher.get_call_template, numba.types.unliteral
        dispatcher.get_call_template = lambda args, named: typed(tuple(map(plain, args)), named)
    return dispatcher


def has_feature(context: Any, name: str) -> bool:
    """Whether the code that is being generated may use an extension such as ``"avx2"``."""
    with contextlib.suppress(AttributeError, LookupError):
        return f"+{name}" in context.codegen().magic_tuple()[2].split(",")
    return False
