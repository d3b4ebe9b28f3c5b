"""The library inside a program that has set a locale, which Python here stands for."""
import os
import re
import subprocess
import sys

import pytest

LIBRARY = os.environ["GEP_LIBRARY"]
# Turkish has no i for I, and both have decimal commas and translations of strerror().
LOCALES = ["tr_TR.ISO-8859-9", "de_DE.ISO-8859-1"]
FILES = {
    "m.gep": "%labels idle rinse\n%background idle\n%fps 2.5\nS -> 'rinse'\n",
    "scores.csv": "VIDEO,INDEX,p0,p1\nv,0,0.75,0.25\nv,1,0.25,0.75\n",
    "truth.csv": "VIDEO,BEGIN,END,ACTION\n" + "".join(
        f"v{v},0.0,2.5,ice_in\nv{v},2.5,4.5,ice_out\nv{v},4.5,6.0,WIPE_IT\n" for v in range(4)),
}
CALLS = {
    "a header of scores": "gepd.Model.load('m.gep').parse('scores.csv')",
    "a header of segments": "gepd.learn('truth.csv', fps=2, method='context').text",
    "names of rules":
        "gepd.learn([['ice_in', 'ice_out', 'WIPE_IT']] * 4, fps=2, method='plan').text",
    "a number in an error": "gepd.Model.load('m.gep').parse([[-0.25, 1.25]])",
    "a system error": "gepd.Model.load('absent.gep')",
}
HOST = """import gepd, locale, sys
locale.setlocale(locale.LC_ALL, sys.argv[1])
try:
    print(ascii(eval(sys.argv[2])))
except gepd.GepError as error:
    print("error:", ascii(error))
assert locale.localeconv()["decimal_point"] == ("." if sys.argv[1] == "C" else ",")
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("locales")
    for name in LOCALES:
        language, characters = name.split(".")
        subprocess.run(["localedef", "-i", language, "-f", characters, made / name], check=True)
    for name, content in FILES.items():
        (made / name).write_text(content)
    return made


def result(folder, locale, call):
    return subprocess.check_output([sys.executable, "-c", HOST, locale, call], cwd=folder,
                                   text=True,
                                   env={**os.environ, "LOCPATH": str(folder), "LANGUAGE": ""})


@pytest.mark.parametrize("case", CALLS)
def test_the_locale_changes_nothing(case, folder):
    expected = result(folder, "C", CALLS[case])
    assert expected.startswith("error:") == ("error" in case), expected
    for locale in LOCALES:
        assert result(folder, locale, CALLS[case]) == expected


def test_the_library_calls_nothing_that_has_a_locale_or_hidden_state():
    listing = subprocess.check_output(["nm", "-D", "--undefined-only", LIBRARY], text=True)
    called = set(re.findall(r" U (\w+)", listing))
    assert "malloc" in called or "calloc" in called
    forbidden = (r"__ctype_\w+|is(alnum|alpha|lower|print|punct|space|upper)|to(lower|upper)|"
                 r"strn?casecmp|strcasestr|strcoll|alphasort|\w*scanf|atof|setlocale|localeconv|"
                 r"strtok|s?rand(om)?|lgammaf?|umask|chdir|signal|sigaction")
    assert [name for name in called if re.fullmatch(forbidden, name)] == []


def test_the_library_has_no_global_variables():
    listing = subprocess.check_output(["objdump", "--syms", LIBRARY], text=True)
    variables = re.findall(r" \.t?(?:data|bss)\t0*[1-9a-f]\w*\s+(?:\.hidden )?(\S+)", listing)
    assert [name for name in variables if not name.startswith(("completed.", "__"))] == []
