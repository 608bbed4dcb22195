"""Write the table of the paper's claims."""

from entrainer_adapter import job

with job(snakemake):
    from entrainer.paper.claims import write_claims

    paths = dict(zip(snakemake.params.names, snakemake.input.data, strict=True))
    write_claims(paths, *snakemake.output)
