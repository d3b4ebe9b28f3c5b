"""Builds libgep into the package. Where that fails, the package is the socket client alone."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py
from setuptools.command.sdist import sdist

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:
    from wheel.bdist_wheel import bdist_wheel

HERE = Path(__file__).resolve().parent
# An sdist carries the library's source; a checkout has it two folders up.
SOURCE = HERE / "libgep" if (HERE / "libgep").is_dir() else HERE.parent.parent
ON_LINUX = sys.platform == "linux"


class BuildWithLibrary(build_py):
    def run(self) -> None:
        super().run()
        target = Path(HERE if self.editable_mode else self.build_lib, "gepd/libgep.so")
        target.unlink(missing_ok=True)
        if not ON_LINUX:
            return
        try:
            with tempfile.TemporaryDirectory() as build:
                subprocess.run(["cmake", "-S", SOURCE, "-B", build, "-DGEP_PROGRAMS=OFF"],
                               check=True)
                subprocess.run(["cmake", "--build", build, "--target", "libgep",
                                "--parallel", str(os.cpu_count() or 1)], check=True)
                shutil.copy(Path(build, "lib/libgep.so"), target)
        except (OSError, subprocess.CalledProcessError) as cause:
            self.warn(f"libgep was not built ({cause}), so gepd.Model will not work; "
                      "it needs a C compiler and CMake 3.21")


class SourceWithLibrary(sdist):
    def make_release_tree(self, base_dir: str, files: list[str]) -> None:
        super().make_release_tree(base_dir, files)
        shutil.copytree(SOURCE / "lib", Path(base_dir, "libgep/lib"), dirs_exist_ok=True)
        shutil.copy(SOURCE / "CMakeLists.txt", Path(base_dir, "libgep"))


class ForThisPlatform(Distribution):
    def has_ext_modules(self) -> bool:
        return ON_LINUX


class ForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", super().get_tag()[2]


setup(distclass=ForThisPlatform, cmdclass={"build_py": BuildWithLibrary,
                                           "sdist": SourceWithLibrary, "bdist_wheel": ForAnyPython})
