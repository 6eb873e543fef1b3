"""Fast, well-calibrated HSIC tests of independence."""

try:
    __import__("hsic_fast._core")
except ModuleNotFoundError as error:
    raise ImportError(
        f"hsic_fast was imported from {__path__[0]}, where it is not compiled. If that is a clone, "
        "run Python from another folder, or build it in place with `pip install -e .`"
    ) from error

from hsic_fast._curves import Curves
from hsic_fast._joint import joint_test
from hsic_fast._kernels import Discrete, Distance, Gaussian, Laplacian, Linear, Precomputed
from hsic_fast._machine import show_config
from hsic_fast._many.functions import batch, pairwise, screen
from hsic_fast._many.result import ManyResult
from hsic_fast._prepare import prepare
from hsic_fast._result import HSICResult
from hsic_fast._single import hsic, hsic_test

__version__ = "0.1.0"

__all__ = [
    "Curves",
    "Discrete",
    "Distance",
    "Gaussian",
    "HSICResult",
    "Laplacian",
    "Linear",
    "ManyResult",
    "Precomputed",
    "batch",
    "hsic",
    "hsic_test",
    "joint_test",
    "pairwise",
    "prepare",
    "screen",
    "show_config",
]
