"""The double's streams. Each runs its work on a separate thread, as a device does."""

import threading


class Queue:
    """The work of one stream, which runs in order.

    A `late` queue starts nothing until it is waited for, and goes no further than that. A missing wait then always
    shows. Otherwise work starts at once, which shows a buffer that is reused too soon.
    """

    def __init__(self, late):
        self._late = late
        self._changed = threading.Condition()
        self._work = []
        self._allowed = 0
        self.done = 0
        self._fault = None
        self._closed = False
        threading.Thread(target=self._run, daemon=True).start()

    def __len__(self):
        return len(self._work)

    def put(self, work):
        with self._changed:
            self._work.append(work)
            self._changed.notify_all()

    def wait(self, count):
        """Wait until the first `count` pieces of work are done. A fault stays, as CUDA's do."""
        with self._changed:
            self._allowed = max(self._allowed, count)
            self._changed.notify_all()
            self._changed.wait_for(lambda: self.done >= count or self._fault)
        if self._fault:
            raise self._fault

    def close(self):
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _has_work(self):
        if self._late:
            return self.done < self._allowed
        return self.done < len(self)

    def _run(self):
        while not self._fault:
            with self._changed:
                self._changed.wait_for(lambda: self._closed or self._has_work())
                if self._closed:
                    return
                work = self._work[self.done]
                self._work[self.done] = None
            try:
                work()
            except Exception as fault:
                self._fault = fault
            with self._changed:
                self.done += 1
                self._changed.notify_all()
