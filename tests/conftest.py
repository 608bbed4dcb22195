from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def corpus(request):
    """The folder of public model files, which keep their own licences outside the project."""
    folder = Path(request.config.rootpath).parent / "shared" / "models"
    if not folder.is_dir():
        pytest.skip("the public model files are not beside this checkout")
    return folder
