"""bMFOA's item frequency tree (IFT), stored by item so that a search needs no pointers.

Each elite solution is a transaction, and so a path from the root through its items in the header
table's order. `weights[i, t]` is the weight of the node of item `i` on the path of transaction `t`,
and `chains[i]` lists one transaction for each node of item `i`. Walking from every node of a chain
up to the root is then a sum over one row.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.kernel.bitsets import Bitsets, has, under, word_of
from solvers.kernel.compiling import step
from solvers.kernel.lists import List, list_members, list_word
from solvers.kernel.tables import aligned, load, store, vectors_in
from solvers.kernel.vectors import either

# Weights are whole multiples of this, so that their sums are the same on every processor.
UNIT = 2.0**-29


class Tree(NamedTuple):
    transactions: Bitsets  # and one more row, for a search
    values: NDArray[np.float64]  # of each transaction: the virtual value of its items (equation 4)
    counts: NDArray[np.int64]  # of each item: its transactions
    header: NDArray[np.int64]  # the items, the most frequent first
    places: NDArray[np.int32]  # one row: where each item stands in the header
    weights: NDArray[np.int32]
    chains: NDArray[np.int32]
    lengths: NDArray[np.int64]  # of the chains
    # While building: a node is named for the first transaction that passes through it.
    nodes: NDArray[np.int64]
    children: NDArray[np.int64]
    sums: NDArray[np.float64]
    ends: NDArray[np.int64]  # for each count: where its items end in the header


def new_tree(n: int, words: int, size: int) -> Tree:
    return Tree(
        transactions=aligned((size + 1, words), np.int64),
        values=np.zeros(size),
        counts=np.zeros(n, np.int64),
        header=np.zeros(n, np.int64),
        places=aligned((1, 64 * words), np.int32),
        weights=aligned((n, size), np.int32),
        chains=aligned((n, size), np.int32),
        lengths=np.zeros(n, np.int64),
        nodes=np.zeros(size, np.int64),
        children=np.zeros((2, size), np.int64),
        sums=np.zeros(size),
        ends=np.zeros(size + 1, np.int64),
    )


@step
def build(tree: Tree, pool: List) -> None:
    """Builds the tree from `transactions` and `values`, one level at a time (algorithm 1).

    A node's weight is `count / totalCount + virValue / totalPro`, as in algorithms 3 and 4.
    """
    total_count = 0.0
    total_value = 0.0
    size = len(tree.values)
    for i in range(len(tree.counts)):
        tree.counts[i] = tree.lengths[i] = 0
    for t in range(size):
        items = list_members(tree.transactions, t, pool)
        for k in range(items):
            tree.counts[np.uint64(pool[k])] += 1
        total_count += items
        total_value += items * tree.values[t]
        tree.nodes[t] = 0
    _sort_header(tree)
    for i in tree.header:  # most items are in every transaction or in none
        if tree.counts[i] == size and i != tree.header[0]:
            _lengthen_trunk(tree, i)
        elif tree.counts[i]:
            _add_level(tree, i, 1 / max(total_count, 1), 1 / max(total_value, 1e-300))


@step
def _sort_header(tree: Tree) -> None:
    """Sorts the items by counting. Among equals, the earlier item comes first."""
    for count in range(len(tree.ends)):
        tree.ends[count] = 0
    for count in tree.counts:
        tree.ends[np.uint64(count)] += 1
    for count in range(len(tree.ends) - 2, -1, -1):
        tree.ends[count] += tree.ends[count + 1]
    for i in range(len(tree.counts) - 1, -1, -1):
        place = tree.ends[np.uint64(tree.counts[i])] - 1
        tree.ends[np.uint64(tree.counts[i])] = tree.places[0, i] = place
        tree.header[np.uint64(place)] = i


@step
def _lengthen_trunk(tree: Tree, i: int) -> None:
    """An item of every transaction has one node, which is like the first item's."""
    common = tree.weights[tree.header[0], 0]
    for t in range(len(tree.values)):
        tree.weights[np.uint64(i), t] = common
    tree.chains[i, 0] = 0
    tree.lengths[i] = tree.lengths[tree.header[0]]


@step
def _add_level(tree: Tree, i: int, per_count: float, per_value: float) -> None:
    """Transactions that shared a node and both hold item `i` share its child; the rest part."""
    size = len(tree.values)
    length = 0
    for t in range(size):
        tree.children[0, t] = tree.children[1, t] = -1
    for t in range(size):
        holds = np.uint64(has(tree.transactions, t, i))
        parent = np.uint64(tree.nodes[t])
        known = tree.children[holds, parent]
        node = either(known < 0, t, known)
        tree.children[holds, parent] = tree.nodes[t] = node
        tree.sums[t] = 0
        tree.sums[np.uint64(node)] += holds * (per_count + per_value * tree.values[t])
    for t in range(size):
        weight = np.int64(np.ceil(tree.sums[np.uint64(tree.nodes[t])] / UNIT))
        tree.weights[np.uint64(i), t] = weight
        tree.chains[np.uint64(i), np.uint64(length)] = t
        length += (weight > 0) & (tree.nodes[t] == t)
    tree.lengths[i] = length


@step
def candidates(tree: Tree, rare: int, sets: Bitsets, row: int, inside: bool, into: List) -> int:
    """Lists the items above the nodes of item `rare` that are `inside` a set, or else outside."""
    size = 0
    met = len(tree.values)
    place = tree.places[0, np.uint64(rare)]
    for k in range(vectors_in(sets)):
        members = load(sets, row, k)
        union = members ^ members
        for node in range(tree.lengths[np.uint64(rare)]):
            union |= load(tree.transactions, tree.chains[np.uint64(rare), node], k)
        store(tree.transactions, met, k, either(inside, union & members, union ^ union & members))
    for w in range((len(tree.counts) + 63) >> 6):
        word = word_of(tree.transactions, met, w)
        if word:
            size = list_word(word & under(tree.places, w, place), 64 * w, into, size)
    return size


@step
def weight(tree: Tree, rare: int, i: int) -> Any:
    """Gives the weight that the down-to-top search from item `rare` collects for item `i`."""
    total = 0
    for node in range(tree.lengths[np.uint64(rare)]):
        total += tree.weights[np.uint64(i), np.uint64(tree.chains[np.uint64(rare), node])]
    return total
