"""Random faults in many studies on separate hosts. It needs root.

python -m experiments.soak [--faults 1000] [--first 1] [--log FILE]

Each study's faults and findings are kept in the log, so the command resumes. Several commands can
share one log, if their first seeds lie far apart.
"""

import argparse
import json
import os
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from experiments.soak.cluster import Cluster
from experiments.soak.hosts import hosts
from tuning.cli.terminal import echo, echo_table, notify
from tuning.tracking.store import QUIET

HOSTS = 5
MOST_FAULTS = 60  # in one study
RUNS = 500  # of one study


def logged(log: Path) -> list[dict[str, Any]]:
    """Gives an entry for each study in the log, which need not exist yet."""
    if not log.exists():
        return []
    return [json.loads(line) for line in log.read_text().splitlines()]


def faults_in(log: Path) -> Counter[str]:
    """Counts the faults of each kind in the log."""
    return sum((Counter(entry["faults"]) for entry in logged(log)), Counter())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--first", type=int, default=1, help="the first study's seed")
    parser.add_argument("--log", type=Path, default=Path("soak.jsonl"))
    options = parser.parse_args()
    os.environ |= QUIET
    from experiments.soak.rounds import play  # MLflow reads those variables as it is imported

    with hosts(HOSTS) as machines:
        cluster = Cluster(machines)
        seed = options.first
        while faults_in(options.log).total() < options.faults:
            while seed in {entry["seed"] for entry in logged(options.log)}:
                seed += 1
            entry = play(cluster, seed, MOST_FAULTS, RUNS)
            with options.log.open("a") as log:
                log.write(json.dumps(entry) + "\n")
            notify(f"study {seed}: {entry['faults'].total()} faults, {entry['findings'] or 'fine'}")
    entries = logged(options.log)
    faults = faults_in(options.log)
    echo_table(["fault", "times"], [list(row) for row in faults.most_common()], "<>")
    findings = []
    for entry in entries:
        findings += [f"study {entry['seed']}: {finding}" for finding in entry["findings"]]
    echo(f"{faults.total():,} faults in {len(entries)} studies, and {len(findings)} findings.")
    sys.exit("\n".join(findings) or None)


if __name__ == "__main__":
    main()
