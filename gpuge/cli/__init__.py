"""The command line: the only code that imports Hydra.

A *job* reads one problem, solves it and writes one folder. A *sweep*, Hydra's multirun, is several jobs, which a
*launcher* may run in other processes or on a cluster. main.py prepares the process and the arguments, and Hydra then
calls `job.run_job` for each job. Start there.
"""

from gpuge.cli.imports import collect_garbage_seldom

collect_garbage_seldom()  # This comes before Hydra and the reports are imported, which is when it saves the most.
