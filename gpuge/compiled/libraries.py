"""Numba's code libraries, changed so that LLVM optimises each whole kernel once, and no callee separately."""

from typing import Any

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class Translation(JITCodeLibrary):
    """A function's unoptimised LLVM IR, to be linked into kernels. No machine code is made of it."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _WholeKernel(JITCodeLibrary):
    """A kernel with all its callees linked in, which is optimised as one module."""

    allocates = True

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # Nothing outside calls the callees, so LLVM may drop the many parts of their arguments that they do not use.
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = "internal"
        if self.allocates:  # Numba's first pass only helps to take out reference counts.
            super()._optimize_final_module()
        else:
            manager, builder = self._codegen._module_pass_manager()
            manager.run(self._final_module, builder)

    def _get_module_for_linking(self) -> Any:
        """Return a module with an empty stub for each entry point.

        Numba caches this module beside the machine code, and parses it on loading. No kernel's library is linked into
        another, so the names of its entry points are enough.
        """
        stubs = ir.Module()
        for function in self.get_defined_functions():
            if function.linkage == binding.Linkage.external:
                stub = ir.Function(stubs, ir.FunctionType(ir.VoidType(), []), function.name)
                ir.IRBuilder(stub.append_basic_block()).ret_void()
        return binding.parse_assembly(str(stubs))


class KernelCompiler(Compiler):
    """Numba's compiler pipeline, with `_WholeKernel` as its library."""

    def compile_extra(self, function: Any) -> Any:
        library = _WholeKernel(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library = library
        library.allocates = self.state.flags.nrt
        library.enable_object_caching()
        return super().compile_extra(function)
