import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus():
    """The folder of real exports and reference values, which is not part of the project."""
    if not os.environ.get("QCD_CORPUS"):
        pytest.skip("QCD_CORPUS is not set")
    return Path(os.environ["QCD_CORPUS"]).resolve()
