"""Numba's compiler, less the work that a kernel does not need.

Numba optimises each function alone, then in its module, and again in each caller. It
also makes machine code for helpers that only ever run inside a kernel. Here a helper is
optimised alone, and a kernel together with its helpers. This overrides methods of
Numba's own: should their names change, compiling is only slower.

Importing this module imports Numba.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# These fuse array expressions, inline comprehensions and free arrays. A kernel that
# makes no arrays has no use for them.
_PASSES_FOR_ARRAYS = {"NopythonRewrites", "InlineClosureLikes", "IRLegalization"}


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout


class _HelperLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        # The engine needs the module's variables, but no code for its functions.
        module: Any = self._final_module
        self._final_module = module.clone()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()
        self._final_module = module


class KernelCompiler(Compiler):
    """The ``pipeline_class`` of a function that Python calls."""

    _library: type = _KernelLibrary

    def define_pipelines(self) -> Any:
        state = self.state
        codegen, name = state.targetctx.codegen(), state.func_id.func_qualname
        state.library = self._library(codegen, name)
        state.library.enable_object_caching()
        pipelines = super().define_pipelines()
        if not state.flags.nrt:
            for pipeline in pipelines:
                pipeline.passes = [
                    (step, description)
                    for step, description in pipeline.passes
                    if step.__name__ not in _PASSES_FOR_ARRAYS
                ]
                pipeline.finalize()
        return pipelines


class HelperCompiler(KernelCompiler):
    """The ``pipeline_class`` of a function that only compiled code calls."""

    _library = _HelperLibrary
