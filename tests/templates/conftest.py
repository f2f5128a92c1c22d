import pytest

from tests.support.workbooks import HOSTS, InCalc, InFormualizer


@pytest.fixture(params=HOSTS)
def host(request):
    return request.param


@pytest.fixture
def live(request, host, tmp_path):
    """Opens a workbook of each edition in an engine that recalculates it."""
    if host == "libreoffice":
        return lambda name: InCalc(request.getfixturevalue("calc"), name, tmp_path)
    return lambda name: InFormualizer(host, name)
