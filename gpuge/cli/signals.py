"""Takes Ctrl-C and SIGTERM as a request to stop and save."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_GRACE_SECONDS = 1.5  # For this long after the first signal, another does not cut the saving short.
_RELAY_SECONDS = 1.0  # The time that a sweep's workers get to save.


class Interrupt(threading.Event):
    """An event that is set when a signal asks the job to stop."""

    number: int = signal.SIGINT  # The number of the signal that set it.

    def end_job(self) -> None:
        """Exit as the signal would have, or let submitit requeue the job. Call this once the solution is saved.

        It returns if submitit has no requeue left.
        """
        if self.number in _SIGNALS:
            sys.exit(128 + self.number)
        # Any other signal is Slurm's warning. Submitit's handler for it is back in place, and requeues the job.
        with suppress(RuntimeError):
            signal.raise_signal(self.number)


def _watched_signals() -> tuple[int, ...]:
    """Return the signals that ask this job to stop."""
    if "SUBMITIT_EXECUTOR" not in os.environ:
        return _SIGNALS
    # Slurm warns of a timeout or a pre-emption with a signal of submitit's choice, and SIGTERM is to be ignored.
    warning = getattr(signal, f"SIG{os.environ.get('SUBMITIT_PREEMPT_SIGNAL', 'USR2')}", None)
    if warning:
        return (signal.SIGINT, warning)
    return (signal.SIGINT,)


@contextmanager
def catching_signals() -> Iterator[Interrupt]:
    """Within this context, a signal sets the event that is yielded, and does not end the process.

    A second signal, once the first has had its grace period, raises `KeyboardInterrupt`. Python lets only the main
    thread catch signals, so in any other the event is never set.
    """
    interrupt = Interrupt()
    first_signal_time = None
    if threading.current_thread() is not threading.main_thread():
        yield interrupt
        return

    def handle(number: int, _: object) -> None:
        nonlocal first_signal_time
        if first_signal_time is None:
            first_signal_time = time.monotonic()
        interrupt.number = number
        interrupt.set()
        if time.monotonic() - first_signal_time > _GRACE_SECONDS:
            raise KeyboardInterrupt

    # Python runs a handler only between its bytecode instructions, which a compiled loop can put off for seconds.
    # The wake-up socket hears of the signal at once.
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    watched = _watched_signals()

    def listen() -> None:
        with receiver:
            while received := receiver.recv(1):  # Each byte is the number of a signal.
                if received[0] in watched:
                    interrupt.set()

    threading.Thread(target=listen, daemon=True).start()
    old_wakeup_fd = signal.set_wakeup_fd(sender.fileno())
    old_handlers = [signal.signal(number, handle) for number in watched]
    try:
        yield interrupt
    finally:
        for number, handler in zip(watched, old_handlers, strict=True):
            signal.signal(number, handler)
        signal.set_wakeup_fd(old_wakeup_fd)
        sender.close()


def relay_signals() -> None:
    """Have the process that launches a sweep pass signals on, so that workers save before the launcher kills them."""

    def relay(number: int, _: object) -> None:
        import psutil

        workers = psutil.Process().children()
        for worker in workers:
            # On Windows psutil refuses to send SIGINT, and the console has sent it to every worker itself.
            with suppress(psutil.Error, ValueError):
                worker.send_signal(number)
        if workers:
            time.sleep(_RELAY_SECONDS)
        raise KeyboardInterrupt

    for number in _SIGNALS:
        signal.signal(number, relay)
