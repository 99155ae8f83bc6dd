"""What kernels need to know of the processor that Numba compiles for."""

from functools import cache

from llvmlite import binding
from numba.core.registry import cpu_target


@cache
def vector_bytes() -> int:
    """The width of a vector register: 64 with AVX-512, 32 with AVX, otherwise 16.

    LLVM is asked by example, so that `NUMBA_CPU_NAME` and `NUMBA_CPU_FEATURES` count as they do in real code.
    """
    triple, name, features = cpu_target.target_context.codegen().magic_tuple()
    machine = binding.Target.from_triple(triple).create_target_machine(cpu=name, features=features)
    example = "define <16 x float> @f(<16 x float> %x) { %y = fadd <16 x float> %x, %x\n ret <16 x float> %y }"
    assembly = machine.emit_assembly(binding.parse_assembly(example))
    return 64 if "zmm" in assembly else 32 if "ymm" in assembly else 16
