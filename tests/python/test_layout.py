"""The source tree's layers, as docs/architecture.md gives them."""
import graphlib
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
LIB = ROOT / "lib"


def includes():
    """From each module, a header and its source file, to the modules that it includes."""
    found = {}
    for path in LIB.glob("*/*.[ch]"):
        module = f"{path.parent.name}/{path.stem}"
        named = set(re.findall(r'^#include "(.*)\.h"', path.read_text(), re.MULTILINE))
        found.setdefault(module, set()).update(named - {module})
    return found


def test_a_folder_includes_only_those_above_it():
    table = (ROOT / "docs/architecture.md").read_text()
    layers = re.findall(r"^\| `lib/(\w+)`", table, re.MULTILINE)
    assert sorted(layers + ["include"]) == sorted(p.name for p in LIB.iterdir() if p.is_dir())
    for module, used in includes().items():
        for other in used:
            assert layers.index(other.split("/")[0]) <= layers.index(module.split("/")[0]), module


def test_no_modules_include_each_other_in_a_circle():
    order = list(graphlib.TopologicalSorter(includes()).static_order())
    assert order.index("search/search") < order.index("stream/stream")


def programs_includes():
    """The same for the C outside lib, and for the Python package."""
    found = {}
    for path in [*ROOT.glob("daemon/*.[ch]"), *ROOT.glob("proto/*.[ch]"),
                 *ROOT.glob("clients/*/*.[ch]")]:
        module = str(path.relative_to(ROOT).with_suffix(""))
        named = set(re.findall(r'^#include "(.*)\.h"', path.read_text(), re.MULTILINE))
        found.setdefault(module, set()).update(named - {module})
    package = ROOT / "clients/python/gepd"
    for path in [*package.glob("*.py"), *package.glob("camera/*.py")]:
        imports = re.findall(r"^\s*from (\.+)(\w+) import", path.read_text(), re.MULTILINE)
        found[str(path.relative_to(ROOT).with_suffix(""))] = {
            str(path.parents[len(dots) - 1].relative_to(ROOT) / name) for dots, name in imports}
    return found


def test_no_modules_outside_the_library_include_each_other_in_a_circle():
    order = list(graphlib.TopologicalSorter(programs_includes()).static_order())
    assert order.index("daemon/checkpoints") < order.index("daemon/ingest_loop")
    assert order.index("clients/ros/complaint") < order.index("clients/ros/input")
    assert order.index("clients/python/gepd/results") < order.index("clients/python/gepd/model")


def test_the_tool_uses_only_public_headers_and_base():
    inner = {p.name for p in LIB.iterdir() if p.is_dir()} - {"base"}
    sources = [*(ROOT / "clients/cli").glob("*.[ch]"), *(ROOT / "proto").glob("*.h")]
    assert len(sources) > 20
    for path in sources:
        folders = set(re.findall(r'^#include ["<](\w+)/', path.read_text(), re.MULTILINE))
        assert not folders & inner, path


def test_every_public_function_has_a_comment():
    headers = [*LIB.glob("include/gep/*.h"), ROOT / "clients/c/include/gep/client.h"]
    declared = [found for path in headers
                for found in re.findall(r"(..)\nGEP_API [^(;]*?(\w+)\(", path.read_text(), re.S)]
    assert len(declared) > 100
    assert [name for before, name in declared if before != "*/"] == []
