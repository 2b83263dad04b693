import importlib.util
import os
import shutil

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")

MISSING = {
    "omc": not (shutil.which("omc") or os.environ.get("OPENMODELICAHOME")) and "OpenModelica's omc is not installed",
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
