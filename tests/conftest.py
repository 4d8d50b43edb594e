import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

import charz


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Nothing comes from the user's cache. The workers of one test run share this one."""
    base = tmp_path_factory.getbasetemp()
    root = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CHARZ_CACHE", str(root / "cache"))
        patch.delenv("PDK_ROOT", raising=False)
        yield


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CHARZ_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def write(tmp_path):
    def write_file(text, name="cell.spice"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    return write_file


@pytest.fixture(scope="session")
def demo(tmp_path_factory, _own_cache):
    """The main job's result and output folder."""
    out = tmp_path_factory.mktemp("demo")
    return charz.run("tm-adc", pdk="sky130", out=out), out
