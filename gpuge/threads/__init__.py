"""Two ways to use every core: a pool for long tasks, and a team for kernels that last under a millisecond.

The pool is `in_parallel`, which Python calls. The team, in team.py, is called from inside compiled code.
"""

from gpuge.threads.cores import core_count, limit_threads, thread_count
from gpuge.threads.pool import blocks, in_parallel

__all__ = ["blocks", "core_count", "in_parallel", "limit_threads", "thread_count"]
