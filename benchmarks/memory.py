"""How much memory a benchmark's process has needed."""

import math
import sys


def peak_megabytes() -> float:
    """NaN on Windows, which has no `resource`."""
    if sys.platform == "win32":
        return math.nan
    import resource

    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e6
