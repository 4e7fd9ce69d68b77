"""bMFOA's item frequency tree (IFT), stored by item so that a search needs no pointers.

Each elite solution is a transaction, and so a path from the root through its items in the header
table's order. `weights[i, t]` is the weight of the node of item `i` on the path of transaction `t`,
and `chains[i]` marks one transaction for each node of item `i`. Walking from every node of a chain
up to the root is then a sum over one row.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.kernel.bitsets import Bitsets, has, list_members, lowest, vectors_in
from solvers.kernel.compiling import step
from solvers.kernel.sorting import rank
from solvers.kernel.vectors import aligned, either, load, store

# Weights are whole multiples of this, so that their sums are the same on every processor.
UNIT = 2.0**-29


class Tree(NamedTuple):
    transactions: Bitsets  # and two more rows, for a search
    values: NDArray[np.float64]  # of each transaction: the virtual value of its items (equation 4)
    counts: NDArray[np.float64]  # of each item: its transactions
    header: NDArray[np.int64]  # the items, the most frequent first
    places: NDArray[np.int64]  # of each item in the header
    weights: NDArray[np.int32]
    chains: NDArray[np.int32]  # -1 or 0
    # While building: a node is named for the first transaction that passes through it.
    nodes: NDArray[np.int64]
    children: NDArray[np.int64]
    sums: NDArray[np.float64]


def new_tree(n: int, words: int, size: int) -> Tree:
    return Tree(
        transactions=aligned((size + 2, words), np.int64),
        values=np.zeros(size),
        counts=np.zeros(n),
        header=np.zeros(n, np.int64),
        places=np.zeros(n, np.int64),
        weights=aligned((n, size + -size % 16), np.int32),
        chains=aligned((n, size + -size % 16), np.int32),
        nodes=np.zeros(size, np.int64),
        children=np.zeros((2, size), np.int64),
        sums=np.zeros(size),
    )


@step
def build(tree: Tree, pool: NDArray[np.int32]) -> None:
    """Algorithm 1, from `transactions` and `values`, one level of the header at a time.

    A node's weight is `count / totalCount + virValue / totalPro`, as in algorithms 3 and 4.
    """
    total_count, total_value, n = 0.0, 0.0, len(tree.counts)
    for i in range(n):
        tree.counts[i] = 0
    for t in range(len(tree.values)):
        size = list_members(tree.transactions, t, (n + 63) >> 6, pool)
        for k in range(size):
            tree.counts[np.uint64(pool[k])] += 1
        total_count += size
        total_value += size * tree.values[t]
        tree.nodes[t] = 0
    rank(tree.counts, tree.header, n)
    for place in range(n):
        tree.places[tree.header[place]] = place
        _add_level(tree, tree.header[place], 1 / max(total_count, 1), 1 / max(total_value, 1e-300))


@step
def _add_level(tree: Tree, i: int, per_count: float, per_value: float) -> None:
    """Transactions that shared a node and both hold item `i` share its child; the rest part."""
    size = len(tree.values)
    for t in range(size):
        tree.children[0, t] = tree.children[1, t] = -1
    for t in range(size):
        holds, parent = np.uint64(has(tree.transactions, t, i)), np.uint64(tree.nodes[t])
        known = tree.children[holds, parent]
        node = either(known < 0, t, known)
        tree.children[holds, parent] = tree.nodes[t] = node
        tree.sums[t] = 0
        tree.sums[np.uint64(node)] += holds * (per_count + per_value * tree.values[t])
    for t in range(size):
        weight = np.int64(np.ceil(tree.sums[np.uint64(tree.nodes[t])] / UNIT))
        tree.weights[np.uint64(i), t] = weight
        tree.chains[np.uint64(i), t] = -np.int64((weight > 0) & (tree.nodes[t] == t))


@step
def candidates(
    tree: Tree, rare: int, sets: Bitsets, row: int, inside: bool, into: NDArray[np.int32]
) -> int:
    """Lists the items above the nodes of item `rare` that are `inside` a set, or else outside."""
    size, met, place = 0, len(tree.values), tree.places[np.uint64(rare)]
    for k in range(vectors_in(sets)):
        union = load(tree.transactions, met + 1, k)  # empty
        for t in range(met):
            on_chain = tree.chains[np.uint64(rare), np.uint64(t)] != 0
            union |= load(tree.transactions, either(on_chain, t, met + 1), k)
        own = union & load(sets, row, k)
        store(tree.transactions, met, k, either(inside, own, union ^ own))
    for w in range((len(tree.counts) + 63) >> 6):
        word = tree.transactions[np.uint64(met), np.uint64(w)]
        while word:
            i = 64 * w + lowest(word)
            into[np.uint64(size)] = i
            size += tree.places[np.uint64(i)] < place
            word &= word - 1
    return size


@step
def weight(tree: Tree, rare: int, i: int) -> Any:
    """The weight that the down-to-top search from item `rare` collects for item `i`."""
    total = 0
    for t in range(tree.weights.shape[1]):
        total += (
            tree.weights[np.uint64(i), np.uint64(t)] & tree.chains[np.uint64(rare), np.uint64(t)]
        )
    return total
