# ./run snakemake --profile profiles/slurm. The rules state their threads, memory and run time.
executor: slurm
jobs: 100
latency-wait: 60
# If your cluster has no defaults for these, name them:
# default-resources: {slurm_account: NAME, slurm_partition: NAME}
