// The readings of a DROP and ADD repair, which all three papers use.

static int add_stops, only_infeasible;

static void read_repair(void) {
  add_stops = choice("add", "skip stop");
  only_infeasible = choice("repaired", "all infeasible");
}

static void add_until_misfit(Sol *s, const int *order) {
  for (int k = 0; k < n; k++)
    if (!s->x[order[k]]) {
      if (!fits(s, order[k])) return;
      flip(s, order[k]);
    }
}

static void drop_and_add(Sol *s, const int *order) {
  if (only_infeasible && feasible(s)) return;
  drop(s, order);
  (add_stops ? add_until_misfit : add)(s, order);
}

// Keeps the best solution. Whether this one uses up an evaluation is a reading too.
static void score(const Sol *s, int counted) {
  evals += counted;
  if (s->f > best.f) copy(&best, s);
}

// Every item that the LP takes in part has a pseudo-utility of exactly 1, so RO1's order has
// ties. The baseline leaves them to rounding errors.
static void read_ties(void) {
  enum { ROUNDING, PROFITABLE, UNPROFITABLE, FILE_ORDER };
  int ties = choice("ties", "rounding profitable unprofitable file");
  if (ties == ROUNDING) return;
  double key[MAXN];
  for (int j = 0; j < n; j++) {
    double weight = 1e-12;
    for (int i = 0; i < m; i++) weight += dual[i] * w[j * m + i];
    key[j] = c[j] / weight;
    if (fabs(key[j] - 1) < 1e-7)
      key[j] = 1 + 1e-13 * (ties == PROFITABLE ? c[j] : ties == UNPROFITABLE ? -c[j] : 0);
  }
  rank_by(by_dual, n, key);
}

static inline void set_bit(Sol *s, int j, int bit) {
  if (s->x[j] != bit) flip(s, j);
}
