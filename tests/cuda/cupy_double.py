"""The few CuPy calls that gpuge makes, on a HostDevice. test_double.py holds them to the real CuPy.

As on a device, copies and launches run apart from the caller, nothing works unless the right device is current, and
making a device current opens a context on it.
"""

import ctypes
import threading
from collections import Counter
from types import SimpleNamespace

import numpy as np

from tests.cuda.array_double import make_array_type
from tests.cuda.streams import Queue


class _Current(threading.local):
    device = 0
    has_context = False
    stream = None


def make_cupy(host, *, memory=1 << 30, processors=1, devices=1, late=True):
    """Return a module that stands in for CuPy. `memory` is in bytes; `Queue` explains `late`."""
    state = SimpleNamespace(used=0, garbage=[], pinned=[], log=[], streams={}, contexts=set())
    current = _Current()

    def on_device(owner):
        assert current.has_context and current.device == owner, "the wrong device is current"

    def setDevice(device):
        current.device = device
        current.has_context = True
        state.contexts.add(device)

    class Device:
        def __init__(self, device=None):
            self.id = device

        def __enter__(self):
            self._before = current.device
            setDevice(self.id)

        def __exit__(self, *_):
            setDevice(self._before)

    class Stream:
        def __init__(self, null=False, non_blocking=False):
            self.ptr = id(self)
            self.device = current.device
            self.queue = Queue(late)
            self._before = []
            state.streams[self.ptr] = self

        def __enter__(self):
            on_device(self.device)
            self._before.append(current.stream)
            current.stream = self

        def __exit__(self, *_):
            current.stream = self._before.pop()

        def synchronize(self):
            wait(self, len(self.queue))

    class Event:
        def __init__(self, block=False, disable_timing=False):
            self._mark = None

        def record(self, stream=None):
            self._mark = stream, len(stream.queue)

        def synchronize(self):
            state.log.append("wait")
            wait(*self._mark)

    def wait(stream, count):
        stream.queue.wait(count)
        while state.garbage and all(other.queue.done == len(other.queue) for other in state.streams.values()):
            host.request("f", state.garbage.pop())

    null_streams = {}

    def get_current_stream(device_id=-1):
        if current.stream is None and current.device not in null_streams:
            null_streams[current.device] = Stream(null=True)
        return current.stream or null_streams[current.device]

    class Memory:
        def __init__(self, size):
            self.size = 0
            setDevice(current.device)
            if state.used + size > memory:
                raise RuntimeError("cudaErrorMemoryAllocation: out of memory")
            self.ptr = host.allocate(size)
            self.size = size
            self.device = current.device
            state.used += size
            state.log.append("allocate")

        def __del__(self):
            if self.size:
                state.used -= self.size
                state.garbage.append(self.ptr)

    class MemoryPointer:
        def __init__(self, mem, offset):
            self.mem = mem
            self.ptr = mem.ptr + offset

        def __add__(self, offset):
            return MemoryPointer(self.mem, self.ptr - self.mem.ptr + offset)

    def alloc_pinned_memory(size):
        buffer = np.full(size + 8, 0x4B, np.int8)  # CuPy rounds the size up.
        state.pinned.append(buffer)
        state.log.append("allocate")
        return buffer

    def memcpyAsync(dst, src, size, kind, stream):
        address = src if kind == 1 else dst
        pinned = any(0 <= address - buffer.ctypes.data <= buffer.size - size for buffer in state.pinned)
        state.log.append(("pinned " if pinned else "") + {1: "upload", 2: "download"}[kind])
        queue = state.streams[stream].queue
        if kind == 2:
            queue.put(lambda: ctypes.memmove(dst, host.request("d", src, size, reply=size), size))
        else:  # CUDA copies ordinary memory before it returns, and reads pinned memory when its turn comes.
            copied = None if pinned else ctypes.string_at(src, size)
            queue.put(lambda: host.request("u", dst, size, copied or ctypes.string_at(src, size)))

    def read(address, size):
        get_current_stream().synchronize()
        return host.request("d", address, size, reply=size)

    def write(address, data):
        get_current_stream().queue.put(lambda: host.request("u", address, len(data), data))

    def memsetAsync(ptr, value, size, stream):
        state.streams[stream].queue.put(lambda: host.request("s", ptr, value, size))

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
            current.stream.queue.put(lambda: host.request("l", len(self.name), self.name.encode(), *words))

    class RawModule:
        def __init__(self, code=None, *, options=()):
            assert type(options) is tuple
            self._code = code

        def get_function(self, name):
            assert f"{name}(" in self._code
            return RawKernel(name)

    def getDeviceProperties(device):
        return {"name": b"Host double", "multiProcessorCount": processors}

    def sequence():
        """Return what has been asked of the device since the last call, in order."""
        seen = state.log
        state.log = []
        return seen

    def close():
        for stream in state.streams.values():
            stream.queue.close()

    runtime = SimpleNamespace(
        getDeviceCount=lambda: devices,
        getDevice=lambda: current.device,
        setDevice=setDevice,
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
        Event=Event,
        get_current_stream=get_current_stream,
        driver=SimpleNamespace(ctxGetCurrent=lambda: int(current.has_context)),
        Memory=Memory,
        MemoryPointer=MemoryPointer,
        alloc_pinned_memory=alloc_pinned_memory,
    )
    ndarray = make_array_type(cuda, read, write, lambda entry: state.log.append(entry))
    return SimpleNamespace(
        __name__="cupy",
        cuda=cuda,
        RawModule=RawModule,
        RawKernel=RawKernel,
        ndarray=ndarray,
        asarray=lambda a: ndarray(a),
        zeros=lambda shape, dtype=float: ndarray(np.zeros(shape, dtype)),
        ascontiguousarray=lambda a, dtype=None: a.astype(dtype),
        minimum=lambda x1, x2: ndarray(np.minimum(x1._values(), x2._values())),
        from_dlpack=lambda array: array.exported(),
        # For the tests.
        sequence=sequence,
        calls=lambda: Counter(sequence()),
        contexts=state.contexts,
        close=close,
    )
