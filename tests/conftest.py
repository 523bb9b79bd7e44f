import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

# As in the command, and before NumPy loads: a BLAS pool in each worker would spin on the cores of the others.
for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")
gc.set_threshold(50_000)  # imports and plots make many objects and little garbage

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Real scenes, headers and metadata that are not ours to ship."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "scenes").is_dir():
        pytest.skip("the folder of real scenes is absent")
    return folder


@pytest.fixture
def blank_plots(monkeypatch):
    """For tests of a report that look at no plot: each is composed but not rasterised, which is the slow part."""
    from quac_cli.report import chart

    monkeypatch.setattr(chart.Chart, "image", lambda self: "data:,")
