"""What pyproject.toml cannot say: two package roots, and one extension for each .pyx file."""

import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

ROOTS = {"dithercodec": Path(), "dithercodec_builtin": Path("plugins")}
SHARED_HEADERS = Path("dithercodec/kernels")

# No fused multiply-add, so that every CPU rounds alike. The other two only let loops vectorise.
GNU_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-trapping-math", "-fno-math-errno"]
FLAGS = ["/O2", "/fp:precise", "/std:c11"] if sys.platform == "win32" else GNU_FLAGS


def extension(root: Path, source: Path) -> Extension:
    folders = [source.parent, SHARED_HEADERS]
    return Extension(
        ".".join(source.relative_to(root).with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[folder.as_posix() for folder in folders],
        depends=sorted(header.as_posix() for folder in folders for header in folder.glob("*.h")),
        extra_compile_args=FLAGS,
    )


setup(
    packages=[package for name, root in ROOTS.items() for package in find_packages(str(root), include=[f"{name}*"])],
    package_dir={name: (root / name).as_posix() for name, root in ROOTS.items()},
    package_data={"": ["py.typed", "*.pyi", "*.npy", "*.html", "presets/*.yaml", "inks/*.yaml", "templates/*"]},
    include_package_data=False,
    ext_modules=cythonize(
        [extension(root, pyx) for name, root in ROOTS.items() for pyx in sorted((root / name).rglob("*.pyx"))],
        build_dir="build/cython",
        compiler_directives={"language_level": 3, "boundscheck": False, "wraparound": False},
    ),
    options={"build_ext": {"parallel": 2}},
)
