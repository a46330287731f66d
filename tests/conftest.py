import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def nibor_path():
    """The NIBOR file, which may not be redistributed and so lives outside the project."""
    if not (path := os.environ.get("PSPF_NIBOR")):
        pytest.skip("set PSPF_NIBOR to the path of the NIBOR series (see docs/data.md)")
    return Path(path).resolve(strict=True)
