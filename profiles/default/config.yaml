# Snakemake reads this by itself. With these a killed run resumes on the same command: the
# workflow holds its own lock, which the system frees however the run ends.
nolock: true
rerun-incomplete: true
# A job's reason lists every library file among its inputs.
quiet: reason
