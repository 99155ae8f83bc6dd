"""What kernels need to know of the processor that Numba compiles for."""

from functools import cache

from llvmlite import binding
from numba import config


@cache
def vector_bytes() -> int:
    """Return the width of a vector register in bytes: 64 with AVX-512, 32 with AVX, otherwise 16.

    It is read from the assembly of a sample function, so that `NUMBA_CPU_NAME` and `NUMBA_CPU_FEATURES` count as they
    do in real code.
    """
    name = config.CPU_NAME or binding.get_host_cpu_name()
    features = config.CPU_FEATURES
    if features is None:
        features = _host_features()
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(cpu=name, features=features)
    example = "define <16 x float> @f(<16 x float> %x) { %y = fadd <16 x float> %x, %x\n ret <16 x float> %y }"
    assembly = machine.emit_assembly(binding.parse_assembly(example))
    if "zmm" in assembly:
        return 64
    if "ymm" in assembly:
        return 32
    return 16


def _host_features() -> str:
    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell on some systems, and the processor's name then stands for them.
        return ""
