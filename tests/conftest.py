import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def nibor_path():
    """The NIBOR file, which may not be redistributed and so lives outside the project."""
    path = Path(os.environ.get("PSPF_NIBOR", ROOT.parent / "shared" / "data" / "nibor_1w.csv"))
    if not path.exists():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("the NIBOR series is absent: set PSPF_NIBOR to its path (see docs/data.md)")
    return path
