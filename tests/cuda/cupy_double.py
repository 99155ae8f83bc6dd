"""The few CuPy calls that gpuge makes, on a HostDevice. test_double.py holds them to the real CuPy.

As on a device, copies and launches only happen once their stream is synchronised, and nothing works unless
the right device is current.
"""

import ctypes
from collections import Counter
from types import SimpleNamespace

import numpy as np


def make_cupy(host, *, memory=1 << 30, processors=1, devices=1):
    state = SimpleNamespace(device=None, stream=None, used=0, garbage=[], pinned=[], log=[], streams={})

    def on_device(owner):
        assert state.device is not None and state.device == owner, "the wrong device is current"

    class Device:
        def __init__(self, device=None):
            self.id = device

        def __enter__(self):
            self._before, state.device = state.device, self.id

        def __exit__(self, *_):
            state.device = self._before

    class Stream:
        def __init__(self, null=False, non_blocking=False):
            self.ptr, self.device, self.queue = id(self), state.device, []
            state.streams[self.ptr] = self

        def __enter__(self):
            on_device(self.device)
            state.stream = self

        def __exit__(self, *_):
            state.stream = None

        def synchronize(self):
            while self.queue:
                self.queue.pop(0)()
            while state.garbage:
                host.request("f", state.garbage.pop())

    class Memory:
        def __init__(self, size):
            self.size = 0
            if state.used + size > memory:
                raise RuntimeError("cudaErrorMemoryAllocation: out of memory")
            self.ptr, self.size, self.device = host.allocate(size), size, state.device
            state.used += size
            state.log.append("allocate")

        def __del__(self):
            if self.size:
                state.used -= self.size
                state.garbage.append(self.ptr)

    class MemoryPointer:
        def __init__(self, mem, offset):
            self.mem, self.ptr = mem, mem.ptr + offset

    def alloc_pinned_memory(size):
        buffer = np.full(size + 8, 0x4B, np.int8)  # CuPy rounds the size up.
        state.pinned.append(buffer)
        state.log.append("allocate")
        return buffer

    def memcpyAsync(dst, src, size, kind, stream):
        address = src if kind == 1 else dst
        pinned = any(0 <= address - buffer.ctypes.data <= buffer.size - size for buffer in state.pinned)
        state.log.append(("pinned " if pinned else "") + {1: "upload", 2: "download"}[kind])
        state.streams[stream].queue.append(
            (lambda: host.request("u", dst, size, ctypes.string_at(src, size)))
            if kind == 1
            else (lambda: ctypes.memmove(dst, host.request("d", src, size, reply=size), size))
        )

    def memsetAsync(ptr, value, size, stream):
        state.streams[stream].queue.append(lambda: host.request("s", ptr, value, size))

    def marshal(argument):
        """As `_pointer` in cupy/cuda/function.pyx: a MemoryPointer's address, or a scalar at NumPy's width."""
        if isinstance(argument, MemoryPointer):
            on_device(argument.mem.device)
            return 1, 8, argument.ptr
        scalar = np.asarray(argument)
        assert scalar.shape == () and scalar.dtype.kind == "i"
        return 0, scalar.itemsize, scalar.tobytes().ljust(8, b"\0")

    class RawKernel:
        def __init__(self, name):
            self.name = name

        def __call__(self, grid, block, args, *, shared_mem=0):
            assert type(grid) is type(block) is type(args) is tuple
            assert all(type(size) is int for size in (*grid, *block, shared_mem))
            words = [*grid, *block, shared_mem, len(args), *(word for arg in args for word in marshal(arg))]
            state.log.append(self.name)
            state.stream.queue.append(lambda: host.request("l", len(self.name), self.name.encode(), *words))

    class RawModule:
        def __init__(self, code=None, *, options=()):
            assert type(options) is tuple
            self._code = code

        def get_function(self, name):
            assert f"{name}(" in self._code
            return RawKernel(name)

    def getDeviceProperties(device):
        return {"name": b"Host double", "multiProcessorCount": processors}

    def calls():
        """What has happened since the last look."""
        seen, state.log = Counter(state.log), []
        return seen

    runtime = SimpleNamespace(
        getDeviceCount=lambda: devices,
        getDeviceProperties=getDeviceProperties,
        memGetInfo=lambda: (memory - state.used, memory),
        memcpyAsync=memcpyAsync,
        memsetAsync=memsetAsync,
        memcpyHostToDevice=1,
        memcpyDeviceToHost=2,
    )
    cuda = SimpleNamespace(
        runtime=runtime,
        Device=Device,
        Stream=Stream,
        Memory=Memory,
        MemoryPointer=MemoryPointer,
        alloc_pinned_memory=alloc_pinned_memory,
    )
    return SimpleNamespace(cuda=cuda, RawModule=RawModule, RawKernel=RawKernel, calls=calls)
