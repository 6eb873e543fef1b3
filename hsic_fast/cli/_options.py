"""Command-line options as the library's keywords."""

import argparse
import contextlib
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import hsic_fast as hf

from ._errors import UserError, missing_extra, option, refusal
from ._inputs import Inputs, Variable

PASSED_ON = (
    *("method", "engine", "max_rank", "n_resamples", "rng", "nan_policy", "n_threads"),
    *("refine_below", "relative_error", "keep_below", "lags"),
)
KERNEL_SETTINGS = {
    "bandwidth": ("gaussian", "laplacian"),
    "scale": ("gaussian", "laplacian", "linear", "distance"),
    "metric": ("gaussian", "laplacian", "distance", "adaptive"),
}
_CONNECT_SECONDS = 10


def keywords(inputs: Inputs, variables: Sequence[Variable]) -> dict[str, Any]:
    args = inputs.args
    wants_curves = getattr(args, "curves", False) or getattr(args, "grid", None) is not None
    if wants_curves and all(variable.curves is None for variable in variables):
        role = "an outcome" if args.command == "screen" else "a variable"
        raise UserError(f"--curves and --grid need {role} of more than one column")
    _refuse_square_matrices(args, variables)
    chosen = {name: value for name in PASSED_ON if (value := getattr(args, name, None)) is not None}
    if args.kernel or any(getattr(args, setting) for setting in KERNEL_SETTINGS):
        kernels = _kernels(args, variables)
        chosen["kernel"] = kernels[0] if len(kernels) == 1 else kernels
    if inputs.given:
        chosen["given"] = [variable.frame for variable in inputs.given]
    for name, listed in inputs.rows.items():
        chosen[name] = [variable.frame for variable in listed] or True
    return chosen


def _refuse_square_matrices(args: argparse.Namespace, variables: Sequence[Variable]) -> None:
    """Taken for features, distances give another test than the one that is nearly always meant."""
    square = next((variable for variable in variables if variable.square_for), None)
    settled = args.metric or args.scale or set(args.kernel or ()) - set(KERNEL_SETTINGS["metric"])
    if square is None or settled:
        return
    words = []
    for setting, usual in (("metric", "euclidean"), ("kernel", "gaussian")):
        if any(variable.square_for == setting for variable in variables):
            others = (
                "discrete" if setting == "kernel" and all(v.is_labels) else usual for v in variables
            )
            pairs = zip(variables, others, strict=True)
            choices = ("precomputed" if v.square_for == setting else other for v, other in pairs)
            words += [f"--{setting}", ",".join(choices)]
    held = "distances" if square.square_for == "metric" else "similarities"
    raise refusal(
        f"{square.file}: its columns look like {held} between the samples",
        f"{option(*words)} if they are",
        f"{option('--metric', 'euclidean')} if they are measurements",
    )


def _kernels(args: argparse.Namespace, variables: Sequence[Variable]) -> tuple[Any, ...]:
    count = len(variables)
    names = _one_each("--kernel", args.kernel or ["gaussian"], count)
    # One kernel for all is meant for the numbers. The adaptive one sees to labels itself.
    if len(args.kernel or ()) < 2 and names[0] != "adaptive":
        names = [
            "discrete" if all(v.is_labels) and not (args.scale and v.is_ordered) else names[0]
            for v in variables
        ]
    settings: list[dict[str, Any]] = [{} for _ in names]
    for setting, takers in KERNEL_SETTINGS.items():
        if not (values := getattr(args, setting)):
            continue
        if not any(name in takers for name in names):
            listing = f"{', '.join(takers[:-1])} and {takers[-1]}"
            raise UserError(f"--{setting} applies only to the {listing} kernels")
        for k, value in enumerate(_one_each(f"--{setting}", values, count)):
            if names[k] in takers and value != "none":
                settings[k][setting] = value
    return tuple(
        getattr(hf, name.capitalize())(**given) if given else name
        for name, given in zip(names, settings, strict=True)
    )


def _one_each(flag: str, values: list[Any], count: int) -> list[Any]:
    if len(values) not in (1, count):
        raise UserError(f"{flag} has {len(values)} values; give one, or {count}")
    return values * (count // len(values))


@contextlib.contextmanager
def dask_client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError as error:
        raise missing_extra("--client", "dask", error) from None
    try:
        get_address_host_port(address)  # a Client that fails on this cannot be closed
    except (ValueError, NotImplementedError):
        raise UserError(f"--client {address!r} is not an address like tcp://HOST:8786") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, RuntimeError) as error:
        raise UserError(f"--client: no Dask scheduler answers at {address!r} ({error})") from None
    with client:
        if not client.nthreads():
            warnings.warn(
                "the Dask scheduler has no workers yet; waiting for one",
                RuntimeWarning,
                stacklevel=1,
            )
        yield client
