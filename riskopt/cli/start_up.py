"""This module cuts the cost of starting and ending the process, which is most of a small study's time.

Only the command does this, because a library must not change the settings of its process.
"""

import atexit
import gc
import importlib.util
import os
import sys

# SciPy touches every part of NumPy as it starts. No study needs these two, which are slow to import.
_UNUSED_OF_NUMPY = "f2py", "testing"


def before_imports() -> None:
    """Prepare the process for a run, before any library is imported."""
    # Imports make some 200,000 objects and no garbage.
    gc.set_threshold(300_000)
    # Pydantic would search all installed packages for plug-ins, of which riskopt uses none.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")


def speed_up() -> None:
    """Prepare the numerical libraries for a run, before they are imported."""
    # A run uses one BLAS thread, so the others need not be started.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # Nothing is worth collecting at the end.
    for name in _UNUSED_OF_NUMPY:
        _import_on_first_use("numpy", name)


def _import_on_first_use(package: str, name: str) -> None:
    """Give a package a part that is loaded only once something in it is read."""
    spec = None if f"{package}.{name}" in sys.modules else importlib.util.find_spec(f"{package}.{name}")
    if spec and spec.loader:
        spec.loader = importlib.util.LazyLoader(spec.loader)
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        setattr(sys.modules[package], name, module)
