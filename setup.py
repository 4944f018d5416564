"""Build the compiled kernel. Without a compiler the package installs without it, and is slower."""

import sys

from setuptools import Extension, setup

flags = [] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno", "-Wno-psabi"]
kernel = Extension(
    "armaxstats.core.kernel",
    ["armaxstats/core/kernel.pyx"],
    depends=["armaxstats/core/kernel_filters.pxi", "armaxstats/core/kernel_deviance.pxi"],
    extra_compile_args=flags,
    optional=True,
)
setup(ext_modules=[kernel])
