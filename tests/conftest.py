import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick", max_examples=25, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def real_data():
    """The folder with the published series, which the project does not hold."""
    folder = Path(os.environ.get("FEEDERPLAN_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "onwind_cf_2020.csv").exists():
        pytest.skip("the real wind, PV and load series are absent: set FEEDERPLAN_DATA to their folder")
    return folder
