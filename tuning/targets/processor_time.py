"""The time that a run has spent on the processor."""

import resource


def processor_seconds() -> float:
    """Gives the time so far of this process, and of the children that it has waited for."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)
