# Each rule states its threads, memory and run time. Add your site's account and partition under default-resources.
executor: slurm
jobs: 50
latency-wait: 30
slurm-init-seconds-before-status-checks: 5
