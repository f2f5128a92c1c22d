import pytest
from hypothesis import HealthCheck, settings

from sir_xl.solver.core.cache import CACHE

pytest.register_assert_rewrite("tests.support")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks each test that is given a running Calc, so that `-m calc` selects it."""
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        is_live_in_calc = "live" in item.fixturenames and parameters.get("host") == "libreoffice"
        if "calc" in item.fixturenames or is_live_in_calc:
            item.add_marker(pytest.mark.calc)


@pytest.fixture(autouse=True)
def empty_cache():
    """A test that patches a limit, or counts work, must not meet another test's results."""
    CACHE.clear()


@pytest.fixture(scope="session")
def calc(tmp_path_factory):
    """A running Calc into which `sir-xl install` has put the extension."""
    from tests.support.calc import Calc, private_profile, sir_xl

    profile = private_profile(tmp_path_factory.mktemp("Zoë's office"))
    installed = sir_xl(profile, "install", "--host", "libreoffice")
    assert installed.returncode == 0, installed.stderr
    with Calc(profile) as running:
        yield running
