"""What pyproject.toml cannot say: two package roots, and one extension for each .pyx file."""

import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

ROOTS = {"dithercodec": Path(), "dithercodec_builtin": Path("plugins")}
SHARED_HEADERS = Path("dithercodec/kernels")
RUNTIME = "dithercodec.kernels.cython_runtime"
"""Cython's support code, which takes seconds to compile, is one module for all kernels rather than a copy in each."""

# No fused multiply-add, so that every CPU rounds alike. The other two only let loops vectorise.
GNU_FLAGS = ["-g0", "-ffp-contract=off", "-fno-trapping-math", "-fno-math-errno"]
MSVC_FLAGS = ["/O2", "/fp:precise", "/std:c11"]
# The loops of the tabled models are unrolled by hand, so -O3 would only take half as long again to compile.
TABLED = ["-O2", "-ftree-vectorize", "-funswitch-loops"]
OPTIMISATION = {"tabled_kernel": TABLED, "photo_kernel": TABLED, "cython_runtime": ["-O2"]}


def flags(module: str) -> list[str]:
    return MSVC_FLAGS if sys.platform == "win32" else [*OPTIMISATION.get(module, ["-O3"]), *GNU_FLAGS]


def extension(root: Path, source: Path) -> Extension:
    folders = [source.parent, SHARED_HEADERS]
    return Extension(
        ".".join(source.relative_to(root).with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[folder.as_posix() for folder in folders],
        depends=sorted(header.as_posix() for folder in folders for header in folder.glob("*.h")),
        extra_compile_args=flags(source.stem),
    )


kernels = [extension(root, pyx) for name, root in ROOTS.items() for pyx in sorted((root / name).rglob("*.pyx"))]
runtime = Extension(RUNTIME, ["build/cython/cython_runtime.c"], extra_compile_args=flags("cython_runtime"))

setup(
    packages=[package for name, root in ROOTS.items() for package in find_packages(str(root), include=[f"{name}*"])],
    package_dir={name: (root / name).as_posix() for name, root in ROOTS.items()},
    package_data={"": ["py.typed", "*.pyi", "*.npy", "*.html", "presets/*", "inks/*", "templates/*", "page/*"]},
    include_package_data=False,
    ext_modules=cythonize(
        [*kernels, runtime],
        build_dir="build/cython",
        shared_utility_qualified_name=RUNTIME,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "binding": False,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": 2}},
)
