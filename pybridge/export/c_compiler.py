"""C sources to the shared library of an FMU."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from pybridge.errors import ExportError, InputError
from pybridge.export.tools import find_c_compiler, last_lines, run_tool
from pybridge.folders import scratch_folder


def binary_path(folder: Path, identifier: str, *, fmi_version: str = "2.0") -> Path:
    """Where an unpacked FMU keeps its library for this platform."""
    import fmpy

    platform = fmpy.platform if fmi_version.startswith("2") else fmpy.platform_tuple
    return folder / "binaries" / platform / (identifier + fmpy.sharedLibraryExtension)


def compile_library(files: Sequence[Path], target: Path, *, options: Sequence[str]) -> None:
    """Compile and link C files against the FMI headers that FMPy ships."""
    import fmpy

    compiler = find_c_compiler()
    headers = Path(fmpy.__file__).parent / "c-code"
    position_independent = [] if sys.platform == "win32" else ["-fPIC"]
    with scratch_folder() as scratch:  # linkers leave other files beside the library
        arguments = ["-shared", *position_independent, *options, f"-I{headers}", *map(str, files)]
        done = run_tool([*compiler, *arguments, "-o", target.name, "-lm"], scratch)
        if done.returncode or not (scratch / target.name).is_file():
            errors = "\n".join(line for line in done.stdout.splitlines() if "error" in line or "undefined" in line)
            raise ExportError(
                f"The C compiler ({' '.join(compiler)}) could not build {target.name}. Set CC to try another.\n"
                + last_lines(errors or done.stdout)
            )
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(scratch / target.name, target)


def compile_sources(folder: Path) -> Path:
    """Build this platform's library from the sources/ of an unpacked FMI 2 or 3 FMU, and return its path.

    FMPy's own helper needs CMake; this needs only a C compiler. If the FMU has one identifier for Co-Simulation and
    another for Model Exchange, both are built and the first is returned.
    """
    from fmpy import read_model_description

    folder = folder.absolute()
    try:
        description = read_model_description(folder, validate=False)
    except Exception as error:  # FMPy raises plain Exception
        raise InputError(f"{folder} is not an unpacked FMU: {error}") from None
    sources = folder / "sources"
    built: list[Path] = []
    interfaces = [interface for interface in (description.coSimulation, description.modelExchange) if interface]
    for identifier in dict.fromkeys(interface.modelIdentifier for interface in interfaces):
        if not identifier.isidentifier():
            raise InputError(f"The model identifier '{identifier}' of {description.modelName} is not a C name.")
        configuration = next((c for c in description.buildConfigurations if c.modelIdentifier == identifier), None)
        file_sets = configuration.sourceFileSets if configuration else []
        files = [_inside(sources, name) for file_set in file_sets for name in file_set.sourceFiles]
        if not files:
            continue
        options = ["-O2", "-w", f"-I{sources}", *_PLAIN_NAMES, *(["-Wl,--no-undefined"] * (sys.platform == "linux"))]
        for file_set in file_sets:
            options += [f"-I{_inside(sources, name)}" for name in file_set.includeDirectories]
            options += [f"-D{d.name}={1 if d.value is None else d.value}" for d in file_set.preprocessorDefinitions]
        built.append(binary_path(folder, identifier, fmi_version=description.fmiVersion))
        compile_library(files, built[-1], options=options)
    if not built:
        raise ExportError(
            f"{description.modelName} lists no C sources to compile. Export it for this platform, or with sources."
        )
    return built[0]


# A source FMU prefixes its functions for static linking; these switches ask for the names that an importer looks up.
_PLAIN_NAMES = ["-DDISABLE_PREFIX", "-DFMI2_OVERRIDE_FUNCTION_PREFIX", "-DFMI3_OVERRIDE_FUNCTION_PREFIX"]


def _inside(sources: Path, name: str) -> Path:
    path = (sources / name).resolve()
    if not path.is_relative_to(sources.resolve()) or not path.exists():
        raise ExportError(f"The FMU lists the source '{name}', which is not in {sources}. Export it again.")
    return path
