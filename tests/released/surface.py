"""The public names, signatures, attributes and field orders of the installed package."""

import dataclasses
import importlib
import inspect

from released.objects import OBJECTS, missing_package

import hsic_fast as hf

_MODULES = ("", ".cli", ".compat.causallearn", ".compat.lingam", ".compat.sklearn", ".compat.dowhy")
# One object of each class. Some classes have no public name, and are reached only like this.
_INSTANCES = (
    *("result chi2-perm", "screen", "curves", "prepared numbers"),
    *("null chi2-perm", "null gamma", "null spectral", "null permutation", "null bootstrap"),
    *(f"kernel {name}" for name in ("gaussian", "laplacian", "linear", "distance", "discrete")),
    *("kernel precomputed", "kernel adaptive", "effect", "null chi2-tail", "null adaptive"),
)
_BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
_VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def _parameters(function):
    return [
        [
            each.name,
            each.kind.name,
            "required" if each.default is each.empty else repr(each.default),
        ]
        for each in inspect.signature(function).parameters.values()
    ]


def public_names(instance):
    return [name for name in dir(instance) if not name.startswith("_")]


def surface():
    signatures, attributes, fields = {}, {}, {}
    for suffix in _MODULES:
        module = importlib.import_module(hf.__name__ + suffix)
        attributes[module.__name__] = sorted(module.__all__)
        for name in module.__all__:
            if inspect.isfunction(value := getattr(module, name)) or _is_own_class(value):
                signatures[f"{module.__name__}.{name}"] = _parameters(value)
    if not missing_package("selector"):  # which keeps it out of `__all__`
        selector = OBJECTS["selector"]()
        for value in (type(selector), selector.fit, selector.plot):
            signatures[value.__qualname__] = _parameters(value)
    instances = {label: OBJECTS[label]() for label in _INSTANCES}
    instances["part"] = OBJECTS["result adaptive"]().parts[0]
    for label, instance in instances.items():
        attributes[label] = public_names(instance)
        for name in attributes[label]:
            if inspect.ismethod(value := getattr(instance, name)):
                signatures[f"{label}.{name}"] = _parameters(value)
        if dataclasses.is_dataclass(instance):
            names = [each.name for each in dataclasses.fields(instance)]
            fields[label] = [name for name in names if not name.startswith("_")]
    return {"signatures": signatures, "attributes": attributes, "fields": fields}


def _is_own_class(value):
    # Exceptions and warnings inherit a constructor that has no signature.
    return inspect.isclass(value) and not issubclass(value, BaseException)


def broken_calls(recorded, current):
    """The ways in which a call that fitted the recorded parameters may not fit the current ones."""
    lines = [f"{each} is gone or changed" for each in recorded if each not in current]
    known = [name for name, _, _ in recorded]
    if [name for name, _, _ in current if name in known] != known:
        lines.append("the order changed")
    for position, (name, kind, default) in enumerate(current):
        if name not in known:
            if default == "required" and kind not in _VARIADIC:
                lines.append(f"{name} is new and has no default")
        elif kind in _BY_POSITION and known.index(name) != position:
            lines.append(f"{name} moved to position {position}")
    return lines
