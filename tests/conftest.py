import gc
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


SUPPORT = Path(__file__).with_name("support")
# They start first, so that no worker is left with one of them at the end.
LONGEST = ["test_contract", "test_pipeline", "test_compiling", "test_clusters", "test_faults"]
LONGEST += ["test_locality", "test_executor_contract", "test_ui", "test_servers"]

# Tests share the processors. Idle threads of a BLAS would spin, and Ray's workers would starve.
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "RAY_worker_niceness": "0"}
runpy.run_path(str(SUPPORT / "site/sitecustomize.py"))


def pytest_collection_modifyitems(items):
    places = {name: place for place, name in enumerate(LONGEST)}
    items.sort(key=lambda item: places.get(item.path.stem, len(places)))


def pytest_configure(config):
    # Kernels are kept between test runs, but not in the user's own cache.
    os.environ["SWARMTUNE_CACHE"] = str(config.cache.mkdir("swarmtune"))
    os.environ["SWARMTUNE_MIRROR"] = Path("/no-test-downloads").as_uri()
    os.environ |= {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_MODEL_CATALOG_URI": ""}
    os.environ["PYTHONPATH"] = os.pathsep.join(map(str, [SUPPORT / "site", SUPPORT]))
    os.environ["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    for name in ("RAY_ADDRESS", "MLFLOW_TRACKING_URI", "NUMBA_CACHE_DIR"):
        os.environ.pop(name, None)
    if data := os.environ.get("SWARMTUNE_DATA"):
        os.environ["SWARMTUNE_DATA"] = str(Path(data).absolute())


@pytest.fixture(scope="module", autouse=True)
def _old_objects_stay_out_of_collections():
    """Numba leaves millions of objects, and some libraries collect garbage in every call."""
    gc.freeze()


def missing(what):
    """Skips the test, except in CI, where nothing may be missing."""
    if os.environ.get("CI"):
        pytest.fail(f"needs {what}")
    pytest.skip(f"needs {what}")


@pytest.fixture(scope="session")
def needs():
    return lambda there, what: there or missing(what)


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("SWARMTUNE_DATA")
    if not folder or not Path(folder, "mkp").is_dir():
        missing("the benchmark files in SWARMTUNE_DATA")
    return Path(folder)


@pytest.fixture(scope="session")
def program():
    def find(*names):
        return next(filter(None, map(shutil.which, names)), None) or missing(names[0])

    return find


@pytest.fixture(scope="session")
def irace4():
    """Runs R code beside irace 4, and gives what it prints."""
    rscript = shutil.which(os.environ.get("IRACE4_RSCRIPT", "Rscript"))
    test = 'stopifnot(packageVersion("irace") >= "4")'
    if not rscript or subprocess.run([rscript, "-e", test], capture_output=True).returncode:
        missing("R with irace 4, on the PATH or named by IRACE4_RSCRIPT")

    def run(code, *arguments, cwd=None):
        words = [rscript, "-", *map(str, arguments)]
        return subprocess.check_output(words, input=code, text=True, cwd=cwd)

    return run
