# irace with its default settings, the solver's defaults as a first configuration, and a target
# runner that asks outside_peers.py. Arguments: runs, seed, number of instances.
suppressMessages(library(irace))
numbers <- as.integer(commandArgs(trailingOnly = TRUE))
answers <- file("stdin", "r")

settings <- function(configuration) {
  values <- Filter(Negate(is.na), as.list(removeConfigurationsMetaData(configuration)))
  paste0(names(values), "=", unlist(values), collapse = " ")
}

runner <- function(experiment, scenario) {
  cat("\nrun", experiment$instance, experiment$seed, settings(experiment$configuration), "\n")
  flush(stdout())
  list(cost = as.numeric(readLines(answers, 1)))
}

scenario <- list(
  targetRunner = runner, instances = as.character(seq_len(numbers[3]) - 1),
  maxExperiments = numbers[1], seed = numbers[2], configurationsFile = "start.txt", logFile = ""
)
parameters <- readParameters("parameters.txt")
# irace refuses a budget that is too small for its default iterations (0). It then gets fewer.
for (iterations in c(0, 5:1)) {
  scenario$nbIterations <- iterations
  elites <- try(irace(scenario = scenario, parameters = parameters), silent = TRUE)
  if (!inherits(elites, "try-error")) break
  if (!grepl("Insufficient budget", elites)) stop(elites)
}
cat("\nbest", settings(elites[1, ]), "\n")
