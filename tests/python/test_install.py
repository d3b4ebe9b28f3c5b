"""pip install, into a new virtual environment. It borrows the system's pyzmq, msgpack and NumPy, so
that no index is needed."""
import re
import shutil
import subprocess
import sys

import pytest

from conftest import PACKAGE, ROOT


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH")
    monkeypatch.delenv("GEP_LIBRARY")
    monkeypatch.setenv("PATH", "/usr/bin:/bin")
    # Optimising the library would take most of this test's time.
    monkeypatch.setenv("CMAKE_BUILD_TYPE", "None")
    copy = tmp_path / "repository"
    shutil.copytree(PACKAGE, copy / "clients/python")
    shutil.copytree(ROOT / "lib", copy / "lib")
    shutil.copy(ROOT / "CMakeLists.txt", copy)
    shutil.copy(ROOT / "tests/python/videos.py", tmp_path)
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "venv")
    return copy


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def install(source):
    run("venv/bin/python", "-m", "pip", "install", "--no-index", "--no-build-isolation",
        "--no-cache-dir", source)
    shutil.rmtree("repository")


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_readme_runs(route, checkout):
    if route == "wheel":
        # This makes an sdist, and the wheel from that.
        run(sys.executable, "-m", "build", "--no-isolation", "-o", "dist",
            checkout / "clients/python")
        install(*checkout.parent.glob("dist/*-py3-none-linux_*.whl"))
    else:
        run("git init -q && git add . && git -c user.name=test -c user.email=t@localhost "
            "commit -qm copy", shell=True, cwd=checkout)
        install(f"git+file://{checkout}#subdirectory=clients/python")
    example, = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    said = run("venv/bin/python", "-c", "from videos import *\n" + example)
    assert "take_cup then" in said and "HMM" in said and len(example.splitlines()) <= 10
    assert list(checkout.parent.glob("venv/lib/*/site-packages/gepd/py.typed"))
    assert "teach" in run("venv/bin/gep-camera", "--help")


def test_with_no_compiler_it_is_the_client_alone(checkout, monkeypatch):
    monkeypatch.setenv("CC", "/absent/cc")
    install(checkout / "clients/python")
    said = run("venv/bin/python", "-c", """import gepd
print(gepd.Sender, gepd.__file__)
try:
    gepd.Model("S -> 'a'")
except gepd.GepError as error:
    print(error)""")
    assert "Sender" in said and "/venv/" in said and "C compiler and CMake" in said
