import os
import subprocess
import sys
from pathlib import Path

import pytest

import solvers

SCRIPT = """
import solvers
from solvers.fruit_flies import forage
run = solvers.solve("bfoa", "mkp-5x100-0.25-1", evaluations=3000)
print(run.value, sum(forage._dispatcher.stats.cache_misses.values()))
"""


def start(script=SCRIPT, **variables):
    command = [sys.executable, "-c", script]
    return subprocess.Popen(command, env=os.environ | variables, stdout=subprocess.PIPE, text=True)


@pytest.mark.slow
def test_processes_that_start_together_compile_once_and_any_processor_gives_the_same_run(tmp_path):
    plainest = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    together = [start(SWARMTUNE_CACHE=str(tmp_path), **plainest) for _ in range(3)]
    printed = sorted(process.communicate()[0] for process in together)
    value = solvers.solve("bfoa", "mkp-5x100-0.25-1", evaluations=3000).value
    assert printed == [f"{value} 0\n", f"{value} 0\n", f"{value} 1\n"]


def test_a_cache_that_cannot_be_written_falls_back_to_a_temporary_folder(tmp_path):
    (tmp_path / "file").touch()
    script = "from solvers.kernel.compiling import kernel_folder; print(kernel_folder())"
    process = start(script, SWARMTUNE_CACHE=str(tmp_path / "file/cache"), TMPDIR=str(tmp_path))
    folder = Path(process.communicate()[0].strip())
    assert list(tmp_path.glob(f"swarmtune-{os.getuid()}/kernels-*/")) == [folder]


@pytest.mark.slow
def test_the_contract_holds_with_bounds_checks_on(pytestconfig):
    contract = Path(__file__).with_name("test_contract.py")
    options = ["-qx", "-n0", "-o", f"cache_dir={pytestconfig.getini('cache_dir')}"]
    command = [sys.executable, "-m", "pytest", *options, contract]
    checked = subprocess.run(
        command, env=os.environ | {"NUMBA_BOUNDSCHECK": "1"}, capture_output=True
    )
    assert checked.returncode == 0, checked.stdout.decode()[-3000:]


def test_bounds_checks_reach_into_vector_loads_and_quickly_compiled_steps():
    script = """
import numba, numpy, pytest
from quick_compiling import compile_steps_quickly
from solvers.kernel.compiling import step
from solvers.kernel.tables import load
from solvers.kernel.vectors import nonzero
compile_steps_quickly(pytest.MonkeyPatch())
read = step(lambda rows, k: nonzero(load(rows, 0, k)))
kernel = numba.njit(lambda rows, k: read(rows, k))
try:
    for k in range(2):
        print(kernel(numpy.ones((2, 8), "i8"), k))
except IndexError:
    print("caught")
"""
    support = str(Path(__file__).parent.with_name("support"))
    process = start(script, NUMBA_BOUNDSCHECK="1", PYTHONPATH=support)
    assert process.communicate()[0] == "255\ncaught\n"
