"""The keys that SMAC 2, SMAC3 0.x and 1.x, ParamILS and AClib take in a scenario.

Case, dots, hyphens and underscores make no difference in a key.
"""

import re

UNLIMITED = 2**31 - 1  # SMAC's own default for a limit

# It gives each key's other spellings.
USED = {
    "algo": "algo-exec ta",
    "execdir": "algo-exec-dir",
    "paramfile": "pcs-file pcs-fn p",
    "run_obj": "run-objective",
    "overall_obj": "overall-objective intra-obj intra-instance-obj intra-instance-objective",
    "par_factor": "",
    "multi_objectives": "",
    "cutoff_time": "cutoff algo-cutoff-time target-run-cputime-limit",
    "cutoff_length": "algo-cutoff-length",
    "kill_run_exceeding_captime": "",
    "kill_run_exceeding_captime_factor": "",
    "tuner_timeout": "cputime-limit tunertime-limit algo-runs-timelimit",
    "wallclock_limit": "runtime-limit",
    "runcount_limit": "number-of-runs-limit num-runs-limit total-num-runs-limit ta-run-limit",
    "deterministic": "algo-deterministic",
    "instance_file": "instance-seed-file instances instance-dir train-inst-fn i",
    "test_instance_file": "test-instance-seed-file test-instances test-instance-dir test-inst-fn",
    "instance_suffix": "instance-regex",
    "test_instance_suffix": "test-instance-regex",
    "use_instances": "",
    "feature_file": "instance-feature-file feature-fn",
    "skip_features": "ignore-features",
    "adaptive_capping": "ac",
    "cost_for_crash": "transform-crashed-quality-value",
    "seed": "num-run",
    "call_form": "",  # our own
}

# These would change what is tuned. Each is accepted only with the value that asks for what a study
# does anyway, and None means that there is no such value.
FIXED: dict[str, str | None] = {
    **dict.fromkeys(["inter_obj", "inter_instance_obj"], "mean"),
    **dict.fromkeys(["tae", "target_algorithm_evaluator"], "cli"),
    **dict.fromkeys(["iteration_limit", "num_iterations", "number_of_iterations"], str(UNLIMITED)),
    **dict.fromkeys(["tae_transform", "cli_call_params_with_quotes"], "false"),
    **dict.fromkeys(["search_subspace", "search_subspace_file"]),
    **dict.fromkeys(["pre_scenario_command", "pre_cmd"]),
    **dict.fromkeys(["option_file", "option_file2", "secondary_options_file"]),
}

# The others do not concern the solver. A final * stands for any ending.
_OF_THE_SEARCH = """
    ac-add-slack ac-mult-slack acq-* acquisition-function always-race-default
    always-run-initial-config cap-add-slack cap-slack continous-neighbours continuous-neighbors
    count-smac-time-as-tuner-time default-config-runs deterministic-instance-ordering
    doubling-capping-* ei-func exec-mode execution-mode expected-improvement-function
    frac-rawruntime hydra-* imputation-iterations init-mode initial-challenge* initial-incumbent*
    initial-n initialization-mode intens* iterative-capping-* mask-*
    max-consecutive-failed-challenge-incumbent max-incumbent-runs max-norun-challenge-limit max-r
    max-runs-for-incumbent min-r num-challengers num-ei-random* num-local-search-random
    num-ls-random num-random-configs-in-ei number-of-challengers number-of-ei-random-configs
    number-of-random-configs-in-ei rand-prob random-configuration-chooser seed-offset sls-*
    treat-censored-data-as-uncensored unbiased-capping-* use-cpu-time-in-tunertime
    use-dynamic-cutoffs use-ta-time
"""
_OF_THE_MODEL = """
    feature-names free-memory-* full-tree-bootstrap ignore-conditionality min-variance n-trees
    num-pca num-trees number-of-trees penalize-imputed-values preprocess-marginal ratio-features
    rf-* shuffle-imputed-values split-min store-data-in-leaves subsample-* transform-y
    use-broken-variance-calculation
"""
_OF_THE_PROCESSES = """
    abort-on-crash abort-on-first-run-crash bound-runs cache-runs* call-observer-before-completion
    check-* cli-* cores exception-on-prepost-command exit-on-failure file-cache*
    filter-zero-cutoff-runs fork-to-tae* input-psmac-dirs invalid-scenario-reason
    kill-runs-on-file-delete leak-memory* limit-resources max-concurrent-algo-execs memory-limit
    num-concurrent-algo-execs number-of-concurrent-algo-execs observer-walltime-* post-cmd
    post-scenario-command prepost-* retry-crashed-count retry-target-algorithm-run-count share*
    skip-outstanding-eval-tae synchronize-observers tae-* terminate-on-delete track-scheduled-runs*
    transform-crashed-quality verify-sat
"""
_OF_THE_OUTPUT = """
    clean-old-state-on-success config-tracking console-log-level do-validation experiment-dir help*
    intermediary-saves log-* max-timestamp min-timestamp model-hashcode-file mult-factor
    num-seeds-per-test-instance num-test-instances num-validation-runs
    number-of-seeds-per-test-instance number-of-test-instances number-of-validation-runs outdir
    output-* print-rungroup-* quick-saves restore-* run-hashcode-file rungroup* save-* show-hidden*
    smac-default-file state-deserializer state-serializer validate-* validation* verbose*
    warmstart* write-json-data
"""


def _folded(spelling: str) -> str:
    return re.sub(r"[-_.]", "", spelling).lower()


def _keys_by_spelling() -> dict[str, str]:
    keys = {_folded(key): key for key in FIXED}
    for key, other_spellings in USED.items():
        for spelling in (key, *other_spellings.split()):
            keys[_folded(spelling)] = key
    return keys


def _pattern_of_unused_keys() -> re.Pattern[str]:
    spellings = (_OF_THE_SEARCH + _OF_THE_MODEL + _OF_THE_PROCESSES + _OF_THE_OUTPUT).split()
    return re.compile("|".join(_folded(spelling).replace("*", ".*") for spelling in spellings))


_KEYS = _keys_by_spelling()
_UNUSED = _pattern_of_unused_keys()


def key_of(spelling: str) -> str | None:
    """Gives a key of `USED` or `FIXED`, an unused key as it is spelt, or None for an unknown."""
    folded = _folded(spelling)
    if folded in _KEYS:
        return _KEYS[folded]
    if _UNUSED.fullmatch(folded):
        return spelling
    return None
