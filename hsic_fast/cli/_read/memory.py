"""How much more this process may hold."""

import math
import re
import sys

from hsic_fast._base import system
from hsic_fast._base.machine import available_memory


def room() -> float:
    """The bytes that it could still allocate."""
    return min(available_memory(), address_room(), _under_ulimit("RLIMIT_DATA", "VmData"))


def address_room() -> float:
    """The bytes of a file that it could still map."""
    return _under_ulimit("RLIMIT_AS", "VmSize")


def _under_ulimit(name: str, field: str) -> float:
    if sys.platform == "win32":
        return math.inf
    import resource

    limit = resource.getrlimit(getattr(resource, name))[0]
    if limit == resource.RLIM_INFINITY:
        return math.inf
    used = re.search(rf"{field}:\s*(\d+) kB", system.read("/proc/self/status"))
    return max(limit - (1024 * int(used[1]) if used else 0), 0)
