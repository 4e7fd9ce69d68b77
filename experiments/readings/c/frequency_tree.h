// bMFOA's item frequency tree and its down-to-top search (algorithms 1 and 2).

typedef struct {
  Node *nodes;
  int head[MAXN], place[MAXN]; // the header table
  double count, value;         // the totals over all transactions
  double *weights;             // n x n: the result of the search from each item
  char searched[MAXN];
} Tree;

static void build_tree(Tree *tree, const Sol *swarm, int size, int elites) {
  int *ranked = malloc(size * sizeof(int)), order[MAXN], used = 1;
  double *profits = malloc(size * sizeof(double)), frequency[MAXN];
  for (int i = 0; i < size; i++) profits[i] = swarm[i].f;
  rank_by(ranked, size, profits);
  tree->count = tree->value = 0;
  for (int j = 0; j < n; j++) frequency[j] = tree->head[j] = tree->searched[j] = 0;
  for (int e = 0; e < elites; e++)
    for (int j = 0; j < n; j++) {
      int bit = swarm[ranked[e]].x[j];
      frequency[j] += bit;
      tree->count += bit;
      tree->value += bit * profits[ranked[e]];
    }
  rank_by(order, n, frequency);
  for (int k = 0; k < n; k++) tree->place[order[k]] = k;
  Node *nodes = tree->nodes;
  nodes[0] = (Node){.id = -1, .parent = -1};
  for (int e = 0; e < elites; e++)
    for (int k = 0, at = 0; k < n; k++) {
      int j = order[k], v = nodes[at].child;
      if (!swarm[ranked[e]].x[j]) continue;
      while (v && nodes[v].id != j) v = nodes[v].sibling;
      if (!v) {
        v = used++;
        nodes[v] =
            (Node){.id = j, .parent = at, .sibling = nodes[at].child, .chain = tree->head[j]};
        nodes[at].child = tree->head[j] = v;
      }
      nodes[v].count++;
      nodes[v].value += profits[ranked[e]];
      at = v;
    }
  free(ranked);
  free(profits);
}

// A generation searches from the same item many times, so the result is kept.
static const double *weights_above(Tree *tree, int item) {
  double *weights = tree->weights + item * n;
  const Node *nodes = tree->nodes;
  if (!tree->searched[item]) {
    tree->searched[item] = 1;
    memset(weights, 0, n * sizeof(double));
    for (int v = tree->head[item]; v; v = nodes[v].chain)
      for (int u = v; u; u = nodes[u].parent)
        weights[nodes[u].id] += nodes[u].count / tree->count + nodes[u].value / tree->value;
  }
  return weights;
}

// Gives each candidate item its weight, and every other item 0.
static void down_to_top_search(Tree *tree, const Sol *location, int k, double *weights) {
  int selected[MAXN + 1], size = 0, rarest = -1;
  for (int j = 0; j < n; j++) {
    selected[size] = j;
    size += location->x[j];
  }
  if (k > size) k = size;
  for (int q = 0; q < k; q++) {
    int r = q + below(size - q), j = selected[r];
    selected[r] = selected[q];
    selected[q] = j;
    if (rarest < 0 || tree->place[j] > tree->place[rarest]) rarest = j;
  }
  if (rarest < 0)
    memset(weights, 0, n * sizeof(double));
  else
    memcpy(weights, weights_above(tree, rarest), n * sizeof(double));
  for (int q = 0; q < k; q++) weights[selected[q]] = 0;
}
