"""Families of random models, each of which its solver's defaults solve in about a second."""

import itertools
import math
import random
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from ortools.sat.python import cp_model

Terms = Iterable[tuple[float, str]]  # coefficients and the names of their variables


class Family(NamedTuple):
    """A kind of model.

    Attributes:
        write: takes a source of random numbers, and the file.
    """

    suffix: str
    write: Callable[[random.Random, Path], object]

    def models(self, folder: Path, numbers: range) -> list[Path]:
        """Writes the models of these numbers into a new folder."""
        folder.mkdir(parents=True)
        files = [folder / f"{number}{self.suffix}" for number in numbers]
        for number, file in zip(numbers, files, strict=True):
            self.write(random.Random(number), file)
        return files


def _sum(terms: Terms) -> str:
    return "\n".join(f"{coefficient:+} {name}" for coefficient, name in terms)


def _write_lp(file: Path, sense: str, costs: Terms, rows: list[str], binary: list[str]) -> None:
    lines = [sense, _sum(costs), "Subject To", *rows, "Binary", *binary, "End\n"]
    file.write_text("\n".join(lines))


def _knapsack(rng: random.Random, file: Path) -> None:
    names = [f"x{item}" for item in range(70)]
    weights = [[rng.randint(1, 999) for _ in names] for _ in range(4)]
    profits = [sum(item) // 4 + rng.randint(0, 500) for item in zip(*weights, strict=True)]
    rows = [f"{_sum(zip(row, names, strict=True))} <= {sum(row) // 2}" for row in weights]
    _write_lp(file, "Maximize", zip(profits, names, strict=True), rows, names)


def _covering(rng: random.Random, file: Path) -> None:
    names = [f"x{column}" for column in range(700)]
    rows = [f"{_sum((1, name) for name in rng.sample(names, 35))} >= 1" for _ in range(350)]
    _write_lp(file, "Minimize", [(rng.randint(1, 100), name) for name in names], rows, names)


def _facilities(rng: random.Random, file: Path) -> None:
    sites = [(rng.random(), rng.random()) for _ in range(30)]
    clients = [(rng.random(), rng.random()) for _ in range(60)]
    demands = [rng.randint(5, 35) for _ in clients]
    costs = []
    rows = []
    for site, place in enumerate(sites):
        capacity = rng.randint(50, 200)
        costs.append((round(rng.uniform(100, 110) * capacity**0.5), f"y{site}"))
        shares = [f"x{site}_{client}" for client in range(len(clients))]
        for share, client, demand in zip(shares, clients, demands, strict=True):
            costs.append((round(10 * math.dist(place, client) * demand), share))
            rows.append(f"{share} - y{site} <= 0")
        rows.append(f"{_sum(zip(demands, shares, strict=True))} - {capacity} y{site} <= 0")
    for number in range(len(clients)):
        rows.append(f"{_sum((1, f'x{site}_{number}') for site in range(len(sites)))} = 1")
    _write_lp(file, "Minimize", costs, rows, [f"y{site}" for site in range(len(sites))])


def _auction(rng: random.Random, file: Path) -> None:
    goods = range(60)
    bundles = [rng.sample(goods, rng.randint(2, 6)) for _ in range(300)]
    names = [f"x{bid}" for bid in range(len(bundles))]
    prices = [len(bundle) * rng.randint(50, 150) for bundle in bundles]
    rows = []
    for good in goods:
        bids = [(1, name) for name, bundle in zip(names, bundles, strict=True) if good in bundle]
        rows.append(f"{_sum(bids)} <= 1")
    _write_lp(file, "Maximize", zip(prices, names, strict=True), rows, names)


def _assignment(rng: random.Random, file: Path) -> None:
    agents = range(8)
    jobs = range(80)
    names = [[f"x{agent}_{job}" for job in jobs] for agent in agents]
    rows = [f"{_sum((1, own[job]) for own in names)} = 1" for job in jobs]
    for own in names:
        sizes = [rng.randint(5, 25) for _ in jobs]
        rows.append(
            f"{_sum(zip(sizes, own, strict=True))} <= {int(0.8 * sum(sizes) / len(agents))}"
        )
    binary = list(itertools.chain(*names))
    _write_lp(file, "Minimize", [(rng.randint(10, 50), name) for name in binary], rows, binary)


def _lot_sizes(rng: random.Random, file: Path) -> None:
    products = range(10)
    periods = range(14)
    capacity = 135 * len(products)
    costs = []
    rows = []
    for product in products:
        set_up = rng.randint(300, 900)
        for period in periods:
            key = f"{product}_{period}"
            costs += [(set_up, f"y{key}"), (rng.randint(1, 3), f"s{key}")]
            stock = f"+ s{product}_{period - 1}" if period else ""
            rows.append(f"x{key} {stock} - s{key} = {rng.randint(60, 125)}")
            rows.append(f"x{key} - {capacity} y{key} <= 0")
    for period in periods:
        rows.append(f"{_sum((1, f'x{product}_{period}') for product in products)} <= {capacity}")
    _write_lp(file, "Minimize", costs, rows, [name for _, name in costs if name[0] == "y"])


def _job_shop(rng: random.Random, file: Path) -> None:
    size = 10
    horizon = 99 * size * size
    model = cp_model.CpModel()
    makespan = model.new_int_var(0, horizon, "")
    machines: list[list[cp_model.IntervalVar]] = [[] for _ in range(size)]
    for _ in range(size + 1):
        end = 0
        for steps in rng.sample(machines, size):
            start = model.new_int_var(0, horizon, "")
            duration = rng.randint(1, 99)
            steps.append(model.new_fixed_size_interval_var(start, duration, ""))
            model.add(start >= end)
            end = start + duration
        model.add(makespan >= end)
    for steps in machines:
        model.add_no_overlap(steps)
    model.minimize(makespan)
    model.export_to_file(str(file))


def _packing(rng: random.Random, file: Path) -> None:
    model = cp_model.CpModel()
    items = [model.new_bool_var("") for _ in range(90)]
    weights = [[rng.randint(1, 999) for _ in items] for _ in range(4)]
    profits = [sum(item) // 4 + rng.randint(0, 500) for item in zip(*weights, strict=True)]
    for row in weights:
        model.add(cp_model.LinearExpr.weighted_sum(items, row) <= sum(row) // 2)
    model.maximize(cp_model.LinearExpr.weighted_sum(items, profits))
    model.export_to_file(str(file))


def _three_sat(rng: random.Random, file: Path) -> None:
    variables = 225
    clauses = round(4.26 * variables)  # where about half the formulas can be satisfied
    lines = [f"p cnf {variables} {clauses}"]
    for _ in range(clauses):
        literals = [rng.choice((-1, 1)) * name for name in rng.sample(range(1, variables + 1), 3)]
        lines.append(" ".join(map(str, [*literals, 0])))
    file.write_text("\n".join(lines) + "\n")


FAMILIES = {
    "knapsack": Family(".lp", _knapsack),
    "covering": Family(".lp", _covering),
    "facilities": Family(".lp", _facilities),
    "auction": Family(".lp", _auction),
    "assignment": Family(".lp", _assignment),
    "lot-sizes": Family(".lp", _lot_sizes),
    "job-shop": Family(".pbtxt", _job_shop),
    "packing": Family(".pbtxt", _packing),
    "3-sat": Family(".cnf", _three_sat),
}
