"""Builds kernel source for the host, and talks to the resulting process."""

import os
import struct
import subprocess
import tempfile
import threading
from pathlib import Path


class DeviceFault(RuntimeError):
    """The process died: a sanitizer or the shim caught something."""


def build(source, folder):
    """Compile the kernel source with the shim and the sanitizers, and return the path of the program."""
    (folder / "kernel.cu").write_text(source)
    flags = ["-std=c++17", "-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    main = Path(__file__).with_name("device.cpp")
    subprocess.run(["g++", *flags, f'-DKERNEL_FILE="{folder}/kernel.cu"', main, "-o", folder / "device"], check=True)
    return folder / "device"


class HostDevice:
    """A running program from `build`, which serves the requests that device.cpp lists."""

    def __init__(self, program):
        self._lock = threading.Lock()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        options = {"ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=0:verify_asan_link_order=0"}
        self._process = subprocess.Popen(
            [program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._log, env=os.environ | options
        )

    def request(self, letter, *parts, reply=0):
        """Send whole numbers and bytes; return `reply` bytes."""
        with self._lock:
            return self._request(letter, parts, reply)

    def _request(self, letter, parts, reply):
        message = b"".join(part if isinstance(part, bytes) else struct.pack("Q", part) for part in parts)
        try:
            self._process.stdin.write(letter.encode() + message)
            self._process.stdin.flush()
            response = self._process.stdout.read(reply)
            if len(response) == reply:
                return response
        except BrokenPipeError:
            pass
        self._process.wait()
        self._log.seek(0)
        lines = self._log.read().decode().splitlines()
        raise DeviceFault(next(line for line in lines if any(word in line for word in ("ERROR", "error", "shim:"))))

    def allocate(self, size, letter="a"):
        return struct.unpack("Q", self.request(letter, size, reply=8))[0]

    def close(self):
        self._process.kill()
        self._process.communicate()
        self._log.close()
