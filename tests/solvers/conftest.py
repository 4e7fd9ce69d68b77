import gc

import pytest
from quick_compiling import compile_steps_quickly


@pytest.fixture(scope="module", autouse=True)
def quick_compiling():
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)  # Numba makes millions of objects, and most of them stay in use
    with pytest.MonkeyPatch.context() as monkeypatch:
        compile_steps_quickly(monkeypatch)
        yield
    gc.set_threshold(*thresholds)
