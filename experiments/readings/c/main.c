// One run of bFOA, bMFOA or MHPSO, under a chosen reading of its paper.
//
//   cc -O3 -march=native main.c -lm -o readings
//   readings bfoa|bmfoa|mhpso FILE SEED EVALUATIONS [key=value ...]
//
// FILE is as for the baseline. With no key, the run is the baseline's run for that seed.
// Prints the best profit and the evaluations that were counted.
#define main baseline_main
#include "../../baseline/mkp.c"
#undef main

#include "options.h"
#include "repair.h"

#include "bfoa.h"
#include "bmfoa.h"
#include "mhpso.h"

int main(int argc, char **argv) {
  argc_ = argc;
  argv_ = argv;
  const char *name = argc < 5 ? "" : argv[1];
  void (*run)(void) = !strcmp(name, "bfoa")    ? run_bfoa
                      : !strcmp(name, "bmfoa") ? run_bmfoa
                      : !strcmp(name, "mhpso") ? run_mhpso
                                               : NULL;
  if (!run) refuse("usage", "readings bfoa|bmfoa|mhpso FILE SEED EVALUATIONS [key=value ...]");
  if (!read_instance(argv[2])) refuse(argv[2], "not an instance that the baseline can read");
  rank_items();
  perm = malloc(n * sizeof(int));
  for (int j = 0; j < n; j++) perm[j] = j;
  state = (uint64_t)(atol(argv[3]) + 1) * 0x2545F4914F6CDD1D;
  budget = atof(argv[4]);
  target = number("target", 1e18);
  best.f = -1;
  run();
  printf("%ld %ld\n", best.f, evals);
}
