"""Tabulate a study's designs."""

from entrainer_adapter import job

with job(snakemake):
    from entrainer import files, storage
    from entrainer.plots.study_table import PARTS, study_table

    designs = {
        name: {part: storage.open_dataset(paths[part]) for part in PARTS if part in paths}
        for name, paths in snakemake.params.files.items()
    }
    files.write_text(snakemake.output[0], study_table(designs))
