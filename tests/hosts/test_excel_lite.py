"""The code that a Lite workbook carries, run where sir_xl is not. Lite itself does not run here."""

import json
import re
import subprocess
import sys
import sysconfig
from xml.etree import ElementTree

import pytest

from sir_xl.catalog import functions
from sir_xl.hosts import excel_lite
from sir_xl.hosts.files import unzip_parts
from tests.support.reference import CASES, assert_matches
from tests.support.tools import missing
from tests.support.workbooks import each_name, path_of

# What Pyodide 0.27.5 has, and the xlwings that the workbooks ask for.
PYODIDE = ["numpy==2.0.2", "scipy==1.14.1", "xlwings==0.33.15"]
FAILING = {
    "divides by zero": ["SIR_MODEL", [[None, "X", "1/(t<1)"]], [["X", 0]], 0, 2],
    "X is empty": ["SIR_MODEL", [["X", None, "1"]], [["X", 1]], 0, 2],
    "PRECISE": ["SIR", 990, 10, 0, 1e9, 0.1, 0, 50],
}
RUNNER = """
import importlib.util, json, sys
sys.path.append(sys.argv[1])
assert importlib.util.find_spec("sir_xl") is None
code, calls = json.load(sys.stdin)
for _edit in range(2):  # Lite runs the file again after each edit
    main = {"__name__": "main"}
    exec(code, main)
results = [main[name](*arguments) for name, *arguments in calls]
print(json.dumps([sys.modules["scipy"].__version__, results]))
"""


def settings(name):
    part = unzip_parts(path_of("excel-lite", name).read_bytes())[
        "xl/webextensions/webextension1.xml"
    ]
    root = ElementTree.fromstring(part)
    found = {p.get("name"): json.loads(p.get("value")) for p in root.iterfind(".//{*}property")}
    return found | {"ids": [element.text for element in root.iterfind(".//{*}customFunctionIds")]}


@pytest.fixture(params=["current", "pyodide"])
def packages(request, tmp_path):
    if request.param == "current":
        return sysconfig.get_path("purelib"), None
    install = [sys.executable, "-m", "pip", "install", "-q", "--only-binary=:all:", "--no-compile"]
    if subprocess.run([*install, "--target", tmp_path, *PYODIDE], timeout=600).returncode:
        missing("NumPy 2.0.2, which needs the internet and Python 3.11 or 3.12,")
    return tmp_path, "1.14.1"


def test_reference_cases_and_failures(packages):
    folder, wanted_scipy = packages
    calls = [[case["function"], *case["args"]] for case in CASES] + list(FAILING.values())
    request = json.dumps([settings("examples")["main.py"], calls])
    command = [sys.executable, "-I", "-S", "-c", RUNNER, folder]
    printed = subprocess.check_output(command, input=request, text=True, timeout=600)
    scipy, results = json.loads(printed)
    assert wanted_scipy in (None, scipy)
    for case, result in zip(CASES, results, strict=False):
        assert_matches(case, result)
    for words, result in zip(FAILING, results[len(CASES) :], strict=True):
        assert words in result


@each_name
def test_each_workbook_carries_the_file_to_paste_and_declares_every_function(name):
    stored = settings(name)
    assert stored["main.py"] == path_of("excel-lite", name).with_name("main.py").read_text("utf-8")
    assert {"numpy", "scipy"} <= set(stored["requirements.txt"].split())
    assert stored["ids"] == [f"_xldudf_{function}" for function in functions()]


def test_the_code_needs_nothing_that_a_browser_lacks():
    code = settings("examples")["main.py"]
    imported = set(re.findall(r"(?m)^ *(?:from (\w+)[\w.]* import |import (\w+))", code))
    assert ("", "numpy") in imported
    lacking = {"threading", "subprocess", "multiprocessing", "concurrent", "ctypes", "sir_xl"}
    assert not lacking & {name for pair in imported for name in pair}


def test_doctor_reports_code_that_never_answers(monkeypatch):
    monkeypatch.setattr(excel_lite, "main_py", lambda: "import time; time.sleep(600)")
    monkeypatch.setattr(excel_lite, "_TIMEOUT", 0.1)
    (check,) = excel_lite.checks()
    assert not check.passed
    assert "no answer" in check.remedy
