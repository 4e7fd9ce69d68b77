"""Nodes of unequal speed."""

from tuning.execution.fair_timing import NodeSpeeds


def test_nodes_of_unequal_speed_are_pointed_out_once(caplog):
    speeds = NodeSpeeds()
    for node, seconds in [("a", 1), ("a", 3), ("b", 1.2)]:
        speeds.note(node, seconds)
    assert not caplog.text
    speeds.note("c", 2)
    speeds.note("d", 4)
    assert len(caplog.records) == 1 and "node c takes 2.0 times as long as a" in caplog.text
