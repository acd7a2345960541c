# Copy this folder to set your own partition and account under default-resources.
executor: slurm
jobs: 50
retries: 2          # each with twice the memory and time
latency-wait: 60    # for a shared disk that is slow to show new files
local-cores: 1
slurm-init-seconds-before-status-checks: 10
default-resources:
  mem_mb: 2000
  runtime: 30
  # slurm_partition: short
  # slurm_account: ours
