"""Fast, well-calibrated HSIC tests of independence."""

from hsic_fast import _released
from hsic_fast._api.config import show_config
from hsic_fast._api.effect import effect
from hsic_fast._api.joint import joint_test
from hsic_fast._api.many import batch, pairwise, screen
from hsic_fast._api.prepare import prepare
from hsic_fast._api.single import hsic, hsic_test
from hsic_fast._base.checks import DependentRowsWarning
from hsic_fast._base.stored import _blank
from hsic_fast._base.version import __version__ as __version__
from hsic_fast._inputs.curves import Curves
from hsic_fast._results.effect import EffectResult
from hsic_fast._results.many import ManyResult
from hsic_fast._results.single import HSICResult
from hsic_fast._variables.kernels import (
    Adaptive,
    Discrete,
    Distance,
    Gaussian,
    Laplacian,
    Linear,
    Precomputed,
)

__all__ = [
    "Adaptive",
    "Curves",
    "DependentRowsWarning",
    "Discrete",
    "Distance",
    "EffectResult",
    "Gaussian",
    "HSICResult",
    "Laplacian",
    "Linear",
    "ManyResult",
    "Precomputed",
    "batch",
    "effect",
    "hsic",
    "hsic_test",
    "joint_test",
    "pairwise",
    "prepare",
    "screen",
    "show_config",
]

# Pickles name these by their place here, which never changes.
for _each in (_blank, *(globals()[_name] for _name in __all__)):
    _each.__module__ = __name__
_released.restore_old_modules()
