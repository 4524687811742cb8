"""Compile the functions that only kernels call as far as LLVM's intermediate code, and no further.

numba optimises every function and turns it into machine code. It then links the intermediate code into each caller,
and does both again there, so a function four calls deep is compiled five times. Only the last of those ever runs.
"""

from typing import Any

_LIBRARY_METHODS = ("_optimize_final_module", "_finalize_final_module", "get_pointer_to_function", "codegen")


class _NoMachineCode:
    """Stands in for numba's code generator, which would write to the machine code of a function that has none."""

    def set_env(self, *_: Any) -> None:
        pass


def linking_options() -> dict[str, Any]:
    """Return the options of `njit` for such a function, or none if this numba lacks the private parts that they use."""
    try:
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler
    except ImportError:
        return {}
    if not all(hasattr(JITCodeLibrary, name) for name in _LIBRARY_METHODS):
        return {}

    class LinkedLibrary(JITCodeLibrary):
        codegen: Any = _NoMachineCode()

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

        def get_pointer_to_function(self, _name: str) -> int:
            return 0

    class LinkedCompiler(Compiler):
        def compile_extra(self, function: Any) -> Any:
            self.state.library = LinkedLibrary(self.state.targetctx.codegen(), function.__qualname__)
            return super().compile_extra(function)

    return {"pipeline_class": LinkedCompiler}
