"""What is installed, and whether fits run in the compiled kernel."""

from __future__ import annotations

import platform
from importlib import metadata

from .._version import __version__
from . import compiled

_PACKAGES = "numpy scipy pandas statsmodels patsy joblib matplotlib control narwhals"


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def show_versions() -> None:
    """
    Print the versions of armaxstats and of what it uses, and whether its kernel is compiled.

    Without the kernel fits reach the same optima, but take many times as long.

    Examples
    --------
    >>> import armaxstats
    >>> armaxstats.show_versions()
    armaxstats ...
    kernel ...
    """
    state = "compiled"
    if not compiled.HAS_KERNEL:
        remedy = (
            "reinstall with a C compiler"
            if compiled.kernel is None
            else "unset ARMAXSTATS_NO_KERNEL"
        )
        state = f"not in use, so fits fall back on numpy and are slower: {remedy}"
    rows = {"armaxstats": __version__, "kernel": state, "Python": platform.python_version()}
    for name, text in (rows | {name: _version(name) for name in _PACKAGES.split()}).items():
        print(f"{name:<12} {text}")
