// Readings of bFOA with RO1 (Wang, Zheng and Wang 2013). docs/method/readings.md explains each key.

static void run_bfoa(void) {
  enum { EACH_BIT, EACH_FLY, EACH_GENERATION };
  enum { ALL, NEIGHBOURS, FLIES };
  int N = number("N", 40), S = number("S", 3), L = number("L", 3);
  double b = number("b", 30);
  int only_if_better = choice("move", "always better");
  int best_ever = choice("guide", "generation ever");
  int pair = choice("pair", "bit fly generation");
  int raw_flies = choice("fly", "repaired raw");
  int repeated_flips = choice("flips", "distinct any");
  int counted = choice("counted", "all neighbours flies");
  read_repair();
  read_ties();
  refuse_other_keys();

  Sol *flies = calloc(N, sizeof(Sol)), *last = calloc(N, sizeof(Sol));
  Sol guide = {0}, origin, neighbour, best_neighbour;
  double p[5]; // equation 5, at the five values that equation 4 can take
  for (int k = 0; k < 5; k++) p[k] = 1 / (1 + exp(-b * (k * .5 - 1)));
  for (int first = 1, F1 = 0, F2 = 0; going(); first = 0) {
    for (int i = 0; i < N; i++) {
      Sol *fly = flies + i;
      copy(fly, &guide); // few bits will differ, which saves adding up the loads
      for (int j = 0; j < n; j++) {
        if (pair == EACH_BIT || (j == 0 && (pair == EACH_FLY || i == 0))) {
          F1 = below(N);
          F2 = F1 + 1 + below(N - 1);
          if (F2 >= N) F2 -= N;
        }
        int delta = 2 * guide.x[j] + last[F1].x[j] - last[F2].x[j] + 1;
        set_bit(fly, j, unif() < (first ? .5 : p[delta]));
      }
      if (raw_flies) copy(&origin, fly);
      drop_and_add(fly, by_dual);
      score(fly, counted != NEIGHBOURS);
      best_neighbour.f = -1;
      for (int s = 0; s < S; s++) {
        copy(&neighbour, raw_flies ? &origin : fly);
        if (repeated_flips)
          for (int l = 0; l < L; l++) flip(&neighbour, below(n));
        else
          flips(&neighbour, L);
        drop_and_add(&neighbour, by_dual);
        score(&neighbour, counted != FLIES);
        if (neighbour.f > best_neighbour.f) copy(&best_neighbour, &neighbour);
      }
      if (!only_if_better || best_neighbour.f > fly->f) copy(fly, &best_neighbour);
    }
    copy(&guide, best_ever ? &best : flies + argbest(flies, N));
    Sol *older = last;
    last = flies;
    flies = older;
  }
}
