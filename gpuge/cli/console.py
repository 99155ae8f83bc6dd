"""Standard output that survives any name, and a reader who leaves early, as `| head` does."""

import errno
import io
import sys
from typing import Any


class _Pipe(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            # Windows reports a closed pipe as an invalid argument.
            if isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL):
                return len(data)
            raise


def guard_output() -> None:
    """The job then runs to its end and writes its files, read or not. Harmless to repeat."""
    for name in "stdout", "stderr":
        stream = getattr(sys, name)
        if stream is None or stream is not getattr(sys, f"__{name}__"):  # Absent, or replaced already.
            continue
        stream.reconfigure(errors="backslashreplace")  # For names that the terminal cannot show.
        if not stream.isatty():
            pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
            setattr(sys, name, io.TextIOWrapper(pipe, stream.encoding, stream.errors, line_buffering=True))
