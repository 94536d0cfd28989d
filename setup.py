"""Builds the kernels. BERKELEYPARSE_CHECKED=1 adds bounds checks and the address and UB sanitizers."""

import os
import runpy
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGE = Path("berkeleyparse")
CHECKED = os.environ.get("BERKELEYPARSE_CHECKED") == "1"
BUILD = "build/checked" if CHECKED else "build"
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] if CHECKED else []
FLAGS = [] if sys.platform == "win32" else ["-O1", "-g"] if CHECKED else ["-O2", "-g0", "-fno-wrapv"]


def files(pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in PACKAGE.glob(pattern))


def kernel(source: str) -> Extension:
    is_vector = Path(source).stem == "_vector"
    return Extension(
        ".".join(Path(source).with_suffix("").parts),
        [source, *(files("runtime/vector/*.c") if is_vector else [])],
        depends=files("runtime/vector/*.h" if is_vector else "runtime/vector/*routines.h"),
        include_dirs=[str(PACKAGE / "runtime")],
        extra_compile_args=FLAGS + SANITIZERS,
        extra_link_args=SANITIZERS,
    )


def remove_leftovers() -> None:
    """Setuptools would install the modules that an earlier build of this clone left, even if their source is gone."""
    for lib in Path(BUILD).glob("lib*"):
        for built in filter(Path.is_file, list(lib.rglob("*"))):
            source = built.relative_to(lib)
            if source.suffix in (".so", ".pyd"):
                source = source.with_name(source.name.partition(".")[0] + ".pyx")
            if not source.exists():
                built.unlink()


usable_cores = runpy.run_path(str(PACKAGE / "runtime/cores.py"))["usable_cores"]
remove_leftovers()
setup(
    ext_modules=cythonize(
        [kernel(source) for source in files("**/*.pyx")],
        build_dir=BUILD,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build": {"build_base": BUILD}, "build_ext": {"parallel": usable_cores()}},
)
