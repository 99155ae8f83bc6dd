"""Ctrl-C and SIGTERM as a request to stop and save."""

import os
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_GRACE = 1.5  # Seconds.


class Interrupt(threading.Event):
    status = 130  # What the process should exit with.


@contextmanager
def catching_signals() -> Iterator[Interrupt]:
    """A second signal, once the first has had its time, stops at once."""
    interrupt, first = Interrupt(), None
    if threading.current_thread() is not threading.main_thread():
        yield interrupt
        return

    def handle(number: int, _: object) -> None:
        nonlocal first
        first, interrupt.status = first or time.monotonic(), 128 + number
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

    # Submitit uses SIGTERM to tell a pre-emption, after which it requeues the job.
    watched = _SIGNALS[:1] if "SUBMITIT_EXECUTOR" in os.environ else _SIGNALS
    threading.Thread(target=listen, daemon=True).start()
    old_bell, old = signal.set_wakeup_fd(bell.fileno()), [signal.signal(number, handle) for number in watched]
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
        workers = psutil.Process().children()
        for worker in workers:
            with suppress(psutil.Error):
                worker.send_signal(number)
        time.sleep(1.0 if workers else 0)
        raise KeyboardInterrupt

    for number in _SIGNALS:
        signal.signal(number, relay)
