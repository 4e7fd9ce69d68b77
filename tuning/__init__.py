"""Study files, strategies, Ray workers, the record, analysis, MLflow and the command line."""

import swarmtune  # noqa: F401  (first, so that `instances` and `solvers` are ours)

# isort: split
from typing import TYPE_CHECKING

from instances.errors import InputError
from instances.lazy import exports

if TYPE_CHECKING:
    from tuning.analysis.comparison import compare
    from tuning.analysis.result import Result
    from tuning.driver import run
    from tuning.spreadsheets.analysis import analyze
    from tuning.strategies.samplers import TaguchiSampler
    from tuning.strategies.search.sampler import SearchSampler
    from tuning.studies.study import Study

__all__ = [
    "InputError",
    "Result",
    "SearchSampler",
    "Study",
    "TaguchiSampler",
    "analyze",
    "compare",
    "run",
]

__getattr__ = exports(
    __name__,
    Result="analysis.result",
    SearchSampler="strategies.search.sampler",
    Study="studies.study",
    TaguchiSampler="strategies.samplers",
    analyze="spreadsheets.analysis",
    compare="analysis.comparison",
    run="driver",
)
