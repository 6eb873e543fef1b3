"""The private modules that pickles of version 0.1.0 name, and where their contents are now."""

import importlib
import sys
from types import ModuleType

_MOVED = {
    "_curves": "_inputs.curves",
    "_joint": "_api.joint",
    "_kernels": "_variables.kernels",
    "_machine": "_api.config",
    "_many.functions": "_api.many",
    "_many.result": "_results.many",
    "_operands": "_variables.operands",
    "_prepare": "_api.prepare",
    "_result": "_results.single",
    "_samples": "_inputs.samples",
    "_single": "_api.single",
}


def restore_old_modules() -> None:
    for old, new in _MOVED.items():
        stand_in = ModuleType(f"hsic_fast.{old}")
        contents = vars(importlib.import_module(f"hsic_fast.{new}"))
        vars(stand_in).update({name: v for name, v in contents.items() if name[0] != "_"})
        sys.modules[stand_in.__name__] = stand_in
