"""What this installation runs on."""

from hsic_fast._base.version import __version__
from hsic_fast._native.runtime import INSTRUCTION_SETS, default_threads, has_openmp, instruction_set


def show_config() -> None:
    """Print the instruction set in use, whether OpenMP is built in, and the default threads."""
    print(f"hsic_fast {__version__}")
    print(f"instruction set: {instruction_set()}")
    print(f"this CPU runs:   {', '.join(INSTRUCTION_SETS)}")
    print(f"OpenMP:          {'yes' if has_openmp() else 'no'}")
    print(f"default threads: {default_threads()}")
