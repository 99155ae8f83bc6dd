"""The kernels' code for processors that this machine may not have."""

import json
import os
import platform
import re
import subprocess
import sys

import pytest
from llvmlite import binding

# Compiles both vector operations for one width, checks them if this processor can run them, and prints their LLVM.
CODE = """
import json, sys, numpy as np
from gpuge.compiled import leaf, load_numba, processor
from gpuge.evaluation import simd, simd_llvm
load_numba()
assert len(sys.argv) < 3 or processor.vector_bytes() == int(sys.argv[1])
simd_llvm.vector_bytes = lambda: int(sys.argv[1])
@leaf
def masked(masks, values, sums): simd.add_masked(masks, values, sums)
@leaf
def dense(tile, offsets, sums): simd.add_tile_sums(tile, offsets, sums, 0, len(sums))
rng = np.random.default_rng(0)
cases = [(masked, rng.integers(0, 2**64, 99, np.uint64), rng.integers(0, 2**45, 99) * 1.0)]
for width in 32, 64, 128:
    cases.append((dense, rng.integers(0, 2**24, (9, width)).astype("f4"), width * rng.integers(0, 9, (64, 7), "u4")))
for kernel, *arguments in cases:
    kernel(*arguments, found := np.ones(64))
    kernel.callee.body(*arguments, expected := np.ones(64))
    assert (found == expected).all()
print(json.dumps([next(iter(kernel.dispatcher.inspect_llvm().values())) for kernel in (masked, dense)]))
"""
TARGETS = [  # The most instructions that one term of `add_masked` may take for all 64 lanes.
    ("x86_64-unknown-linux-gnu", "skylake-avx512", 64, 24),
    ("x86_64-unknown-linux-gnu", "znver2", 32, 48),
    ("arm64-apple-darwin", "apple-m1", 16, 100),
]


def llvm_of_kernels(root, *arguments, **variables):
    """Run `CODE` in a new interpreter, and return the LLVM IR of its masked and its dense kernel."""
    variables = os.environ | {"PYTHONPATH": str(root)} | variables
    return json.loads(subprocess.check_output([sys.executable, "-c", CODE, *map(str, arguments)], env=variables))


def innermost_loops(assembly, holding):
    """Return the instructions of each basic block that jumps to itself and matches the pattern `holding`."""
    blocks = re.findall(r"^\.?(LBB\w+):.*\n((?:\t.*\n)+)", assembly, re.MULTILINE)
    loops = (text[: end.end()] for label, text in blocks if (end := re.search(rf"{label}\n", text)))
    return [re.findall(r"^\t[a-z].*", text, re.MULTILINE) for text in loops if re.search(holding, text)]


@pytest.mark.parametrize(("triple", "processor", "width", "most"), TARGETS, ids=[target[1] for target in TARGETS])
def test_the_loops_keep_their_values_in_registers(pytestconfig, triple, processor, width, most):
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    try:
        machine = binding.Target.from_triple(triple).create_target_machine(cpu=processor, opt=3)
    except RuntimeError:
        pytest.skip(f"this llvmlite cannot compile for {triple}")
    assemblies = []
    for text in llvm_of_kernels(pytestconfig.rootpath, width):
        module = binding.parse_assembly(text)
        module.triple = triple
        module.data_layout = str(machine.target_data)
        assemblies.append(machine.emit_assembly(module))
    masked_assembly, dense_assembly = assemblies
    sums = innermost_loops(masked_assembly, "addpd|fmadd|fmla")
    minima = innermost_loops(dense_assembly, "minps|fmin")
    assert sums and minima
    stack_accesses = [line for loop in sums + minima for line in loop if re.search(r"%rsp|\[sp", line)]
    assert not stack_accesses
    for loop in sums:
        lanes = width // 8 * sum(bool(re.search("addpd|fmadd|fmla", line)) for line in loop)
        print(processor, len(loop) * 64 / lanes)
        assert len(loop) * 64 / lanes <= most


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 processors")
@pytest.mark.parametrize(("processor", "width"), [("x86-64", 16), ("sandybridge", 32)])
def test_numba_cpu_name_decides_the_width(pytestconfig, processor, width):
    assert llvm_of_kernels(pytestconfig.rootpath, width, "native", NUMBA_CPU_NAME=processor, NUMBA_CPU_FEATURES="")
