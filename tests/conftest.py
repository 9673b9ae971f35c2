from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(autouse=True)
def _own_database_and_runtime_folder(monkeypatch, tmp_path_factory):
    """No test sees the user's runs or a rig that is really running."""
    folder = tmp_path_factory.mktemp("rig")
    monkeypatch.setenv("RIG_DB", str(folder / "rig.db"))
    monkeypatch.setenv("RIG_RUNTIME_DIR", str(folder / "run"))


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the real measurements in ../shared/data are not part of the project, and are absent")
    return SHARED_DATA


@pytest.fixture(scope="session")
def fhw_data():
    import sunpeek_exampledata

    return Path(sunpeek_exampledata.__file__).parent / "FHW"
