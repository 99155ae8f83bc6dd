# One GPU a job. Set hydra.launcher.partition and hydra.launcher.account to suit your cluster.
defaults:
  - submitit_slurm

gres: gpu:1
cpus_per_task: 4
mem_gb: 16
timeout_min: 60
max_num_timeout: 10  # requeues; each continues from the job's checkpoint
