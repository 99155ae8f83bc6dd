# Set hydra.launcher.partition and hydra.launcher.account to suit your cluster.
defaults:
  - submitit_slurm

gres: ${gpuge_gres:}  # gpu:1, or none if the sweep has only searches and backends that run on the CPU
cpus_per_task: 4
mem_gb: 16
timeout_min: 60
max_num_timeout: 10  # requeues; each continues from the job's checkpoint
