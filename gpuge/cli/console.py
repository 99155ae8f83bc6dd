"""Standard output that survives any name, a full disk, and a reader who leaves early, as `| head` does."""

import errno
import io
import logging
import sys
from typing import Any, ClassVar

from gpuge.errors import InputError
from gpuge.storage.files import NO_ROOM


class _Pipe(io.FileIO):
    """A redirected stream that drops its output if the reader has gone or the disk is full."""

    failure: ClassVar[str | None] = None  # Why some output was lost, if it was.

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            # Windows reports a closed pipe as an invalid argument.
            if isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL):
                return len(data)
            if error.errno in NO_ROOM:
                _Pipe.failure = error.strerror
                return len(data)
            raise


def guard_output() -> None:
    """Keep a failure to print from ending the job, so that it still writes its files. This may be called again."""
    logging.raiseExceptions = False  # Otherwise each line that a log file has no room for prints a traceback.
    for name in "stdout", "stderr":
        stream = getattr(sys, name)
        if stream is None or stream is not getattr(sys, f"__{name}__"):  # Absent, or replaced already.
            continue
        stream.reconfigure(errors="backslashreplace")  # For names that the terminal cannot show.
        if not stream.isatty():
            pipe = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
            setattr(sys, name, io.TextIOWrapper(pipe, stream.encoding, stream.errors, line_buffering=True))


def require_output_written() -> None:
    """Raise an error if some of what was printed did not fit on its disk."""
    if _Pipe.failure:
        raise InputError(f"cannot write the printed output: {_Pipe.failure}; free some space, or redirect it elsewhere")
