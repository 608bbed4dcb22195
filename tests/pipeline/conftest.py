import pytest

from pipeline.running import snakemake, split, write_study


@pytest.fixture(scope="session")
def local_run(tmp_path_factory):
    """A folder, with a space and accents in its name, where a study ran in one piece."""
    folder = tmp_path_factory.mktemp("local") / "étude à moi"
    snakemake(folder, "--configfile", write_study(folder, split()))
    return folder
