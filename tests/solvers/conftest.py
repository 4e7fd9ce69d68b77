import pytest
from quick_compiling import compile_steps_quickly


@pytest.fixture(scope="module", autouse=True)
def quick_compiling():
    with pytest.MonkeyPatch.context() as monkeypatch:
        compile_steps_quickly(monkeypatch)
        yield
