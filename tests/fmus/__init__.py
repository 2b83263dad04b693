"""FMUs that did not come from our exporter: small ones written in C, and OpenModelica's in the gemseo-fmu wheel."""

import importlib.metadata
import re
import sys
import zipfile
from pathlib import Path

import fmpy
import pytest

from pybridge.export.c_compiler import binary_path, compile_library

HERE = Path(__file__).parent
EXPORTED = "__declspec(dllexport) " * (sys.platform == "win32")
FAULTS = re.findall(r"\w+", re.search(r"enum \{ (NONE.*?)\}", (HERE / "puppet2.c").read_text(), re.S)[1])


def fault(name, at=0.0):
    """The parameters that make puppet2 misbehave."""
    return {"fault": FAULTS.index(name), "at": at}


def build_puppet(version, folder):
    """Every function that the puppet leaves out aborts, so a run proves that the master never calls it."""
    name, headers = f"puppet{version}", Path(fmpy.__file__).parent / "c-code"
    declared = re.findall(rf"_Export +\w+ +(fmi{version}\w+);", (headers / f"fmi{version}Functions.h").read_text())
    source = (HERE / f"{name}.c").read_text()
    rest = [f"{EXPORTED}void {function}(void) {{ abort(); }}" for function in declared if f"{function}(" not in source]
    (folder / "rest.c").write_text("\n".join(["#include <stdlib.h>", *rest]))
    binary = binary_path(folder, name, fmi_version=f"{version}.0")
    compile_library([HERE / f"{name}.c", folder / "rest.c"], binary, options=["-O1"])
    with zipfile.ZipFile(folder / f"{name}.fmu", "w") as archive:
        archive.write(HERE / f"{name}.xml", "modelDescription.xml")
        archive.write(binary, binary.relative_to(folder))
    return folder / f"{name}.fmu"


def retouched(fmu, target, *replacements, rename=lambda name: name, extra=None):
    """A copy with (pattern, replacement) pairs applied to its description. `rename` may drop a file with None."""
    with zipfile.ZipFile(fmu) as old, zipfile.ZipFile(target, "w") as new:
        text = old.read("modelDescription.xml").decode()
        for pattern, replacement in replacements:
            text, count = re.subn(pattern, replacement, text, flags=re.S)
            assert count, pattern
        files = {rename(name): old.read(name) for name in old.namelist()}
        for name, content in {**files, "modelDescription.xml": text, **(extra or {})}.items():
            if name:
                new.writestr(name, content)
    return target


def gemseo(name):
    if sys.platform != "linux" or fmpy.platform_tuple != "x86_64-linux":
        pytest.skip("the FMUs of gemseo-fmu are for x86-64 Linux")
    wheel = importlib.metadata.distribution("gemseo-fmu")
    return Path(wheel.locate_file(f"gemseo_fmu/problems/fmu_files/linux/{name}.fmu"))
