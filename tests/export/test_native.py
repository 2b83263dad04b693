"""Building the binary of a source FMU."""

import shutil

import fmpy
import pytest

from pybridge.errors import ExportError, InputError
from pybridge.export import compile_sources


@pytest.fixture
def source_fmu(export, tmp_path):
    folder = shutil.copytree(export("model M output Real y = 3*time; end M;").folder, tmp_path / "à compiler")
    shutil.rmtree(folder / "binaries")
    return folder


def test_a_missing_binary_is_built_from_the_sources(source_fmu):
    assert compile_sources(source_fmu).is_relative_to(source_fmu / "binaries")
    assert fmpy.simulate_fmu(str(source_fmu), stop_time=2)["y"][-1] == pytest.approx(6)


def test_faults_in_the_sources_are_named(source_fmu):
    (source_fmu / "sources" / "fmu.c").write_text("\nint broken(", encoding="utf-8")
    with pytest.raises(ExportError, match=r"fmu.c:2"):
        compile_sources(source_fmu)
    (source_fmu / "sources" / "fmu.c").unlink()
    with pytest.raises(ExportError, match="lists the source 'fmu.c', which is not in"):
        compile_sources(source_fmu)
    with pytest.raises(InputError, match="not an unpacked FMU"):
        compile_sources(source_fmu / "sources")
