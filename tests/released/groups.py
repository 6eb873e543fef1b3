"""The library's recorded calls, under the names that their groups have in a recording."""

from released.cases import SMOOTH
from released.design_cases import DESIGNS
from released.lumpy_cases import LUMPY
from released.opt_in_cases import OPT_IN

CALLS = {"smooth": SMOOTH, "lumpy": LUMPY, "opt-in": OPT_IN, "designs": DESIGNS}
