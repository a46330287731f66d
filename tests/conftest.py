import gc
import os
from pathlib import Path

import pytest

# Each core has a worker, so a second BLAS thread would only spin while it waits for a core.
for variable in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS":
    os.environ.setdefault(variable, "1")
# Python's usual search for garbage, after every 700 new objects, scans all imports again and again.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def nibor_path():
    """The NIBOR file, which may not be redistributed and so lives outside the project."""
    if not (path := os.environ.get("PSPF_NIBOR")):
        pytest.skip("set PSPF_NIBOR to the path of the NIBOR series (see docs/data.md)")
    return Path(path).resolve(strict=True)
