"""An SSP package as a scenario file, with its FMUs beside it."""

from __future__ import annotations

import filecmp
import os
import shutil
import warnings
from pathlib import Path, PurePosixPath

from pybridge.assembly.assemble import assemble
from pybridge.engine.fmi.description import Fmu
from pybridge.engine.fmi.reader import read_fmu
from pybridge.errors import InputError, PybridgeWarning
from pybridge.folders import scratch_folder
from pybridge.results.files import saving
from pybridge.scenario import Scenario, load_scenario
from pybridge.workflows.exchange.files import scenario_text
from pybridge.workflows.exchange.names import FileNames
from pybridge.workflows.exchange.ssp.network import Network
from pybridge.workflows.exchange.ssp.package import Package, open_package
from pybridge.workflows.exchange.ssp.plants import Plants
from pybridge.workflows.exchange.ssp.settings import read_simulation

SCENARIO = "scenario.toml"


def import_ssp(package: str | os.PathLike[str], out: str | os.PathLike[str]) -> Scenario:
    """Write scenario.toml and the FMUs of an SSP package into the folder `out`, and return that scenario.

    `package` is an .ssp file, the folder that it unpacks to, or an .ssd file in such a folder. None of its code is
    run. Whatever is left out or chosen for you is named in a `PybridgeWarning`.

    Raises
    ------
    InputError
        If the package is at fault or cannot be stated as a scenario, or `out` holds other files of the same names.
    """
    path, folder = Path(package).absolute(), Path(out).absolute()
    with scratch_folder() as staging:
        with open_package(path) as opened:
            files, notes = _translate(opened, staging)
        _deliver(files, staging, folder)
    scenario = load_scenario(folder / SCENARIO)
    try:
        assemble(scenario)
    except InputError as error:  # such as a binary for another platform: the scenario is still worth having
        notes.append(f"The scenario does not run as it stands. {error}")
    for text in notes:
        warnings.warn(text, PybridgeWarning, stacklevel=2)
    return scenario


def _translate(package: Package, staging: Path) -> tuple[list[str], list[str]]:
    """Write all files under `staging`. Returns their names, and the warnings."""
    network, names = Network(package), FileNames()
    if not network.instances:
        raise network.root.error("The system has no FMU, so there is nothing to simulate. Check the export.")
    sources = dict.fromkeys(instance.file for instance in network.instances.values())
    places = {source: names.new(PurePosixPath(source).stem) for source in sources}
    plants = Plants(network, {s: _take_fmu(package, s, staging / place) for s, place in places.items()}, places)
    simulation, notes = read_simulation(network.root)
    sections = {
        "name": network.root.get("name"),
        "description": network.root.get("description"),
        "simulation": simulation,
        "components": plants.components,
        "connections": plants.connections,
    }
    try:
        Scenario.from_dict(sections)
    except InputError as error:
        raise InputError(f"{network.root.file} makes no valid scenario. {error}") from None
    (staging / SCENARIO).write_text(scenario_text(sections), encoding="utf-8")
    return [*places.values(), SCENARIO], [*notes, *plants.warnings, *package.warnings]


def _take_fmu(package: Package, source: str, target: Path) -> Fmu:
    """Reading it puts it through the guards of any other FMU."""
    package.copy(source, target)
    try:
        return read_fmu(target, validate=False)
    except InputError as error:
        raise InputError(str(error).replace(str(target), package.label(source))) from None


def _deliver(files: list[str], staging: Path, folder: Path) -> None:
    """Nothing is overwritten: the scenario of an earlier import may have been edited since."""
    fresh = [name for name in files if not (folder / name).exists()]
    for name in files:
        if name not in fresh and not filecmp.cmp(staging / name, folder / name, shallow=False):
            raise InputError(f"{folder / name} exists and differs. Remove it, or choose another folder with --out.")
    for name in fresh:
        with saving(folder / name) as draft:
            shutil.copyfile(staging / name, draft)
