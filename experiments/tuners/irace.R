# irace 4 with its default settings, the solver's defaults as a first configuration, and a target
# runner that asks outside_peers.py. Arguments: budget, seed, number of instances, 1 if the solver
# is deterministic, and the cutoff if it is tuned for time.
suppressMessages(library(irace))
stopifnot(packageVersion("irace") >= "4.0")
numbers <- as.integer(commandArgs(trailingOnly = TRUE))
cutoff <- numbers[5]
answers <- file("stdin", "r")

settings <- function(configuration) {
  values <- Filter(Negate(is.na), as.list(configuration))
  values <- values[!startsWith(names(values), ".")]
  texts <- vapply(values, format, "", scientific = FALSE, digits = 15)
  paste0(names(values), "=", texts, collapse = " ")
}

runner <- function(experiment, scenario) {
  bound <- if (is.na(cutoff)) Inf else experiment$bound
  cat("\nrun", experiment$instance, experiment$seed, bound, settings(experiment$configuration), "\n")
  flush(stdout())
  cost <- min(as.numeric(readLines(answers, 1)), bound)
  if (is.na(cutoff)) list(cost = cost) else list(cost = cost, time = max(cost, 0.01))
}

scenario <- list(
  targetRunner = runner, instances = as.character(seq_len(numbers[3]) - 1), seed = numbers[2],
  deterministic = numbers[4], configurationsFile = "start.txt", logFile = "",
  parameters = readParameters("parameters.txt", digits = 5)
)
scenario <- c(scenario, if (is.na(cutoff)) {
  list(maxExperiments = numbers[1])
} else {
  list(maxTime = numbers[1], capping = 1, boundMax = cutoff, boundPar = 10)
})
# irace refuses a budget that is too small for its default iterations (0). It then gets fewer, and
# its budget anew.
for (iterations in c(0, 5:1)) {
  scenario$nbIterations <- iterations
  cat("\nstart\n")
  elites <- try(irace(scenario), silent = TRUE)
  if (!inherits(elites, "try-error")) break
  if (!grepl("Insufficient budget", elites) || iterations == 1) stop(elites)
}
cat("\nbest", settings(elites[1, ]), "\n")
