# Snakemake reads this by itself. With these a killed run resumes on the same command: the
# workflow holds its own lock, which the system frees however the run ends.
nolock: true
rerun-incomplete: true
# A job's reason lists every library file among its inputs.
quiet: reason
# Snakemake looks at every waiting job's inputs once a timespan for each job that has ended. At its
# default of a second, that and its ILP scheduler take about a sixth of the paper's run.
max-jobs-per-timespan: 300/3s
scheduler: greedy
