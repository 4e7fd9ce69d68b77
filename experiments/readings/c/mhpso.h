// Readings of MHPSO (Labed, Gherboudj and Chikhi). docs/method/readings.md explains each key.

static void swap_segments(Sol *u, int from_u, Sol *v, int from_v, int p) {
  for (int k = 0; k <= p; k++)
    if (u->x[from_u + k] != v->x[from_v + k]) {
      flip(u, from_u + k);
      flip(v, from_v + k);
    }
}

// Section 5.4, steps 1 to 4. A step of 0 stands for a random one.
static void crossover(const Sol *x1, const Sol *x2, int step, Sol *children) {
  int p = step ? fmin(step, n - 1) : 1 + below(n / 2);
  int c1 = below(n - p), c2 = below(n - p);
  copy(children, x1);
  copy(children + 1, x2);
  swap_segments(children, c1, children + 1, c2, p);
  swap_segments(children, c2, children + 1, c1, p);
}

static void repair_particle(Sol *s, int by_pra) {
  if (by_pra)
    drop_random(s);
  else
    drop_and_add(s, by_density);
  score(s, 1);
}

static void run_mhpso(void) {
  int S = number("S", 50), step = number("step", 0); // "random" is read as 0
  int by_pra = choice("repair", "cro pra");
  int chosen_first = choice("chosen", "after before"); // the repair
  int synchronous = choice("gbest", "particle iteration");
  read_repair();
  refuse_other_keys();

  Sol *x = malloc(S * sizeof(Sol)), *pbest = malloc(S * sizeof(Sol)), gbest, children[4];
  for (int i = 0; i < S; i++) {
    randomize(x + i);
    repair_particle(x + i, 1);
    copy(pbest + i, x + i);
  }
  while (going()) {
    copy(&gbest, &best);
    for (int i = 0; i < S; i++) {
      for (int pair = 0; pair < 2; pair++) { // equation 10
        const Sol *partner = !pair ? pbest + i : synchronous ? &gbest : &best;
        crossover(partner, x + i, step, children + 2 * pair);
        if (chosen_first) continue;
        repair_particle(children + 2 * pair, by_pra);
        repair_particle(children + 2 * pair + 1, by_pra);
      }
      copy(x + i, children + argbest(children, 4));
      if (chosen_first) {
        repair_particle(x + i, by_pra);
        evals += 3; // the other children are scored too
      }
      if (x[i].f > pbest[i].f) copy(pbest + i, x + i);
    }
  }
}
