"""Fail the run if a claim fails."""

from entrainer_adapter import job

with job(snakemake):
    from entrainer.paper.verdict import require_claims

    require_claims(snakemake.input.table, snakemake.output[0])
