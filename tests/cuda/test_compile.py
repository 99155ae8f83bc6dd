"""NVRTC compiles the shipped source as CuPy will at run time. This needs no driver."""

import re

import pytest

from gpuge.evaluation.cuda_plan import KERNELS, OPTIONS, kernel_source
from tests.tools import need


def compile_for(architecture, source):
    nvrtc = need("cupy").cuda.nvrtc
    # The first call finds CUDA's headers, without which CuPy compiles nothing; CuPy adds the rest at launch.
    options = need("cupy._core.core").assemble_cupy_compiler_options(OPTIONS)
    options += ("-ftz=true", "--device-as-default-execution-space", f"-arch=sm_{architecture}")
    program = nvrtc.createProgram(source, "reduce.cu", [], [])
    try:
        nvrtc.compileProgram(program, [*options, "--ptxas-options=-v"])
        return nvrtc.getCUBIN(program), nvrtc.getProgramLog(program)
    finally:
        nvrtc.destroyProgram(program)


def spilled_bytes(log):
    return [int(size) for size in re.findall(r"(\d+) bytes (?:stack frame|spill stores|spill loads)", log)]


@pytest.mark.parametrize("architecture", [75, 80, 86, 87, 89, 90, 100, 103, 120])
def test_the_kernels_compile_without_spills(architecture):
    binary, log = compile_for(architecture, kernel_source())
    assert binary.startswith(b"\x7fELF") and all(name.encode() in binary for name in KERNELS)
    assert spilled_bytes(log) == [0] * 3 * len(KERNELS)
    assert "warning" not in log
    assert max(map(int, re.findall(r"Used (\d+) registers", log))) <= 80  # Leaves room for three blocks a processor.


def test_a_spill_would_be_seen():
    greedy = kernel_source().replace("PER_WARP = 4", "PER_WARP = 48")
    assert any(spilled_bytes(compile_for(75, greedy)[1]))
