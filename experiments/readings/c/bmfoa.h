// Readings of bMFOA (Du et al. 2023). docs/method/readings.md explains each key.
#include "frequency_tree.h"

enum { RESTART, NO_ESCAPE, ONE_BIT, EACH_BIT, TO_MEMBER, TO_BEST };

static const int *bmfoa_order;

static void evaluate(Sol *s, int counted) {
  drop_and_add(s, bmfoa_order);
  score(s, counted);
}

// Algorithms 3 and 4, without their repair.
static void add_or_drop(Sol *s, const double *weights, int dropping) {
  int items[MAXN + 1], size = 0, q = 0;
  for (int j = 0; j < n; j++) {
    items[size] = j;
    size += (weights[j] > 0) & (s->x[j] == dropping);
  }
  if (size <= dropping) {
    flips(s, 1);
    return;
  }
  double sum = 0, r = unif();
  for (int k = 0; k < size; k++) sum += weights[items[k]];
  for (; q < size - 1; q++) {
    double weight = weights[items[q]];
    r -= dropping ? (sum - weight) / ((size - 1) * sum) : weight / sum;
    if (r < 0) break;
  }
  flip(s, items[q]);
}

// Section 2.3: the location is crossed with each individual of another sub-swarm.
static void cooperate(const Sol *location, const Sol *other, int S, int counted, Sol *children) {
  for (int s = 0; s < S; s++) {
    copy(children + s, location);
    for (int j = 0; j < n; j++) {
      int from_other = unif() >= .5;
      if (from_other & (location->x[j] != other[s].x[j])) flip(children + s, j);
    }
    evaluate(children + s, counted);
  }
}

// Section 2.4 gives the probability lambda, but not where the location goes.
static void escape(Sol *location, int kind, double lambda, const Sol *swarm, int size) {
  if (kind == NO_ESCAPE || (kind != EACH_BIT && unif() >= lambda)) return;
  if (kind == RESTART) randomize(location);
  if (kind == ONE_BIT) flips(location, 1);
  if (kind == TO_MEMBER) copy(location, swarm + below(size));
  if (kind == TO_BEST) copy(location, &best);
  if (kind == EACH_BIT)
    for (int j = 0; j < n; j++)
      if (unif() < lambda) flip(location, j);
  evaluate(location, 1);
}

static void run_bmfoa(void) {
  int N = number("N", 25), S = number("S", 25), k = number("k", 3);
  int elites = fmax(1, N * S * number("phi", 10) / 100);
  double c = number("c", 20);
  int always_moves = choice("move", "better always");
  int escape_kind = choice("escape", "restart none bit bits member best");
  int shared_search = choice("search", "individual sub-swarm");
  int children_replace = choice("children", "dropped kept");
  int children_counted = !choice("counted", "all individuals");
  bmfoa_order = choice("rank", "duals density") ? by_density : by_dual;
  read_repair();
  read_ties();
  refuse_other_keys();

  Sol *swarm = malloc(N * S * sizeof(Sol)), *locations = malloc(N * sizeof(Sol));
  Sol *children = malloc(S * sizeof(Sol));
  Tree tree = {.nodes = malloc((elites * (long)n + 1) * sizeof(Node)),
               .weights = malloc(n * n * sizeof(double))};
  double weights[MAXN];
  for (int i = 0; i < N * S; i++) {
    randomize(swarm + i);
    evaluate(swarm + i, 1);
  }
  for (int a = 0; a < N; a++) copy(locations + a, swarm + a * S + argbest(swarm + a * S, S));
  while (going()) {
    build_tree(&tree, swarm, N * S, elites);
    for (int a = 0; a < N; a++) {
      Sol *own = swarm + a * S, *location = locations + a;
      for (int s = 0; s < S; s++) {
        if (s == 0 || !shared_search) down_to_top_search(&tree, location, k, weights);
        copy(own + s, location);
        add_or_drop(own + s, weights, unif() < .5);
        evaluate(own + s, 1);
      }
      Sol *leader = own + argbest(own, S);
      if (always_moves || leader->f >= location->f) copy(location, leader);
    }
    for (int a = 0; a < N; a++) {
      Sol *own = swarm + a * S, *location = locations + a;
      cooperate(location, swarm + (a + 1 + below(N - 1)) % N * S, S, children_counted, children);
      Sol *leader = children + argbest(children, S);
      if (leader->f > location->f) copy(location, leader);
      if (children_replace)
        for (int s = 0; s < S; s++) copy(own + s, children + s);
      double lambda = exp(-(own[argbest(own, S)].f - own[argworst(own, S)].f) / c); // equation 6
      escape(location, escape_kind, lambda, swarm, N * S);
    }
  }
}
