import importlib.util
import os
import shutil

import pytest
from hypothesis import settings

from tests.fmus import build_puppet

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")

MISSING = {
    "omc": not (shutil.which("omc") or os.environ.get("OPENMODELICAHOME")) and "OpenModelica's omc is not installed",
    "pandapower": not importlib.util.find_spec("pandapower") and "pandapower is not installed",
    "pyfmi": not importlib.util.find_spec("pyfmi") and "PyFMI is not installed",
}


def pytest_runtest_setup(item):
    for marker, reason in MISSING.items():
        if reason and item.get_closest_marker(marker):
            pytest.skip(reason)


@pytest.fixture(params=["embedded", pytest.param("openmodelica", marks=pytest.mark.omc)])
def compiler(request):
    """Runs a test once with each Modelica compiler."""
    return request.param


@pytest.fixture(params=["fmpy", pytest.param("pyfmi", marks=pytest.mark.pyfmi)])
def backend(request):
    """Runs a test once with each FMI library."""
    return request.param


@pytest.fixture(scope="session")
def puppet(tmp_path_factory):
    return build_puppet(2, tmp_path_factory.mktemp("puppet"))


@pytest.fixture(scope="session")
def puppet3(tmp_path_factory):
    return build_puppet(3, tmp_path_factory.mktemp("puppet"))
