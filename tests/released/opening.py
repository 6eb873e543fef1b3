"""Opens pickles, and notes the modules that they name."""

import functools
import io
import pickle
import warnings

import numpy as np
from released.recordings import HERE


@functools.cache
def _archive(version):
    with np.load(HERE / version / "pickles.npz") as archive:
        pickles = np.split(archive["content"], archive["ends"][:-1])
        return {key: each.tobytes() for key, each in zip(archive["keys"], pickles, strict=True)}


def released_pickle(version, name, protocol):
    return _archive(version)[f"{name} {protocol}"]


class Reader(pickle.Unpickler):
    def __init__(self, written):
        super().__init__(io.BytesIO(written))
        self.modules = set()

    def find_class(self, module, name):
        self.modules.add(module)
        # NumPy 1.26 opens NumPy 2's arrays, but lacks the alias that protocol 5 needs.
        if module == "numpy._core.numeric" and np.__version__.startswith("1."):
            module = "numpy.core.numeric"
        return super().find_class(module, name)

    def load(self):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Trying to unpickle estimator")
            return super().load()
