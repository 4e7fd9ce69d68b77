"""Which `instances`, `solvers` and `tuning` a script gets when it has files of those names."""

import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("users_file", "imports", "is_the_users"),
    [
        ("solvers", "instances", True),
        ("tuning", "instances", True),
        ("solvers", "instances.catalogue, swarmtune.text", True),
        ("instances", "swarmtune", False),
        ("solvers", "swarmtune", False),
        ("tuning", "swarmtune, instances", False),
        ("instances", "tuning", False),
        ("instances", "solvers", False),
        ("solvers", "tuning", False),
        ("tuning", "solvers", False),
        ("tuning", "instances, solvers", False),
        ("solvers", "solvers, tuning", False),
        ("solvers", "instances, solvers, tuning", False),
    ],
)
def test_all_packages_but_instances_claim_the_names(tmp_path, users_file, imports, is_the_users):
    (tmp_path / f"{users_file}.py").write_text("IS_THE_USERS = True")
    (tmp_path / "script.py").write_text(
        f"import {imports}\nimport {users_file}\nprint(hasattr({users_file}, 'IS_THE_USERS'))"
    )
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True)
    assert printed.strip() == str(is_the_users)
