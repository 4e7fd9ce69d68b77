"""A user's own solver may be held against the catalogue's best-known values."""

import pytest
from studies import plan, run_quickly, study

OWN = {
    "solver": {"function": lambda *_: 12_000, "direction": "maximize"},
    "parameters": {"x": [1]},
    "strategy": {"kind": "grid", "replicates": 1},
}


def test_the_catalogues_value_is_offered(caplog):
    plan(**OWN, instances=["5.100-00", "mine"])
    assert "a best-known value for 5.100-00 (24381), which" in caplog.text
    assert 'references = "catalogue"' in caplog.text


@pytest.mark.parametrize("name", ["5.100-00", "5.100-00.txt"])
def test_the_catalogues_value_is_used_on_request(tmp_path, caplog, name):
    result = run_quickly(
        study(**OWN, instances={"train": name, "references": "catalogue"}), tmp_path
    )
    assert result.runs["gap"].to_numpy() == pytest.approx(100 * (24_381 - 12_000) / 24_381)
    assert "does not use" not in caplog.text
