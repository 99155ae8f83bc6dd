"""Ctrl-C and SIGTERM as a request to stop and save."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_GRACE = 1.5  # Seconds.


class Interrupt(threading.Event):
    number: int = signal.SIGINT  # Of the signal.

    def end_job(self) -> None:
        """Once the answer is saved: exit, or let submitit requeue the job. Returns if it has no requeue left."""
        if self.number in _SIGNALS:
            sys.exit(128 + self.number)
        with suppress(RuntimeError):
            signal.raise_signal(self.number)


def _watched_signals() -> tuple[int, ...]:
    if "SUBMITIT_EXECUTOR" not in os.environ:
        return _SIGNALS
    # Slurm warns of a timeout or a pre-emption with a signal of submitit's choice, and SIGTERM is to be ignored.
    warning = getattr(signal, f"SIG{os.environ.get('SUBMITIT_PREEMPT_SIGNAL', 'USR2')}", None)
    if warning:
        return (signal.SIGINT, warning)
    return (signal.SIGINT,)


@contextmanager
def catching_signals() -> Iterator[Interrupt]:
    """A second signal, once the first has had its time, stops at once."""
    interrupt = Interrupt()
    first = None
    if threading.current_thread() is not threading.main_thread():
        yield interrupt
        return

    def handle(number: int, _: object) -> None:
        nonlocal first
        first = first or time.monotonic()
        interrupt.number = number
        interrupt.set()
        if time.monotonic() - first > _GRACE:
            raise KeyboardInterrupt

    # Python runs a handler only between its own instructions, which a compiled loop can put off for seconds.
    # The wake-up socket hears of the signal at once.
    listener, bell = socket.socketpair()
    bell.setblocking(False)

    def listen() -> None:
        with listener:
            while heard := listener.recv(1):
                if heard[0] in watched:
                    interrupt.set()

    watched = _watched_signals()
    threading.Thread(target=listen, daemon=True).start()
    old_bell = signal.set_wakeup_fd(bell.fileno())
    old = [signal.signal(number, handle) for number in watched]
    try:
        yield interrupt
    finally:
        for number, handler in zip(watched, old, strict=True):
            signal.signal(number, handler)
        signal.set_wakeup_fd(old_bell)
        bell.close()


def relay_signals() -> None:
    """In a sweep's own process: let the workers save before the launcher kills them."""

    def relay(number: int, _: object) -> None:
        import psutil

        workers = psutil.Process().children()
        for worker in workers:
            # On Windows psutil refuses to send SIGINT, and the console has sent it to every worker itself.
            with suppress(psutil.Error, ValueError):
                worker.send_signal(number)
        time.sleep(1.0 if workers else 0)
        raise KeyboardInterrupt

    for number in _SIGNALS:
        signal.signal(number, relay)
