import json
from xml.etree import ElementTree

import pytest

from sir_xl import hosts, templates
from sir_xl.hosts.files import unzip_parts
from tests.runtimes.pyodide import distributions
from tests.runtimes.pyodide.runtime import Pyodide
from tests.support.tools import require


@pytest.fixture(scope="session")
def lite_files():
    """The newly built workbooks, by file name."""
    return templates.files(hosts.EXCEL_LITE)


@pytest.fixture(scope="session")
def stored(lite_files):
    """What a newly built workbook holds for Lite, by name."""
    parts = unzip_parts(lite_files["examples.xlsx"])
    root = ElementTree.fromstring(parts["xl/webextensions/webextension1.xml"])
    return {p.get("name"): json.loads(p.get("value")) for p in root.iterfind(".//{*}property")}


@pytest.fixture(scope="session")
def node():
    """Looked for first, so that nothing is downloaded or built in vain."""
    return require("node")


@pytest.fixture(scope="session")
def pyodide(node, stored, tmp_path_factory):
    """`pyodide.call([("SIR_R0", [0.3, 0.1]), ...])` gives the results of the workbook's code."""
    folder = distributions.unpack_stored(tmp_path_factory.mktemp("pyodide"))
    return Pyodide(folder, stored["main.py"])


@pytest.fixture(scope="session")
def newer_pyodide(node, stored, tmp_path_factory):
    folder = distributions.unpack_newer(tmp_path_factory.mktemp("newer-pyodide"))
    return Pyodide(folder, stored["main.py"])
