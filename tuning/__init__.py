"""Study files, strategies, executors, the record, analysis, MLflow and the command line."""

from typing import TYPE_CHECKING

from swarmtune import claim_package_names
from swarmtune.errors import InputError
from swarmtune.lazy import exports

if TYPE_CHECKING:
    from tuning.api import Result, ablate, analyze, compare, run
    from tuning.profiles.profile import Profile
    from tuning.strategies.samplers import TaguchiSampler
    from tuning.strategies.search.sampler import SearchSampler
    from tuning.study.study import Study
    from tuning.tuner import Tuner

claim_package_names()  # so that `instances` and `solvers` are ours

__all__ = [
    "InputError",
    "Profile",
    "Result",
    "SearchSampler",
    "Study",
    "TaguchiSampler",
    "Tuner",
    "ablate",
    "analyze",
    "compare",
    "run",
]

__getattr__ = exports(
    __name__,
    Profile="profiles.profile",
    SearchSampler="strategies.search.sampler",
    Study="study.study",
    TaguchiSampler="strategies.samplers",
    Tuner="tuner",
    **dict.fromkeys(["Result", "ablate", "analyze", "compare", "run"], "api"),
)
