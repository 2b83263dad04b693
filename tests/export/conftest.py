import fmpy
import pytest
from fmpy import fmi2
from fmpy.validation import validate_fmu

from pybridge.export import build_fmu


class Exported:
    """An embedded FMU, driven by plain FMPy."""

    def __init__(self, path, folder):
        self.path = str(path)
        self.folder = fmpy.extract(self.path, str(folder))
        self.description = fmpy.read_model_description(self.folder)
        self.variables = {variable.name: variable for variable in self.description.modelVariables}

    def simulate(self, fmi_type, stop, interval, **options):
        names = [name for name, variable in self.variables.items() if variable.variability != "constant"]
        return fmpy.simulate_fmu(
            self.folder,
            fmi_type=fmi_type,
            stop_time=stop,
            output_interval=interval,
            output=names,
            relative_tolerance=1e-10 if fmi_type == "ModelExchange" else None,
            record_events=False,
            **options,
        )

    def instantiate(self):
        return Instance(self)

    def start(self, start_time=0.0, **values):
        instance = Instance(self)
        instance.setupExperiment(startTime=start_time)
        instance.time = start_time
        instance.set(**values)
        instance.enterInitializationMode()
        instance.exitInitializationMode()
        return instance


class Instance:
    """FMPy's Co-Simulation instance, which here also takes names and keeps its log."""

    def __init__(self, fmu):
        identifier = fmu.description.coSimulation.modelIdentifier
        self.slave = fmi2.FMU2Slave(guid=fmu.description.guid, modelIdentifier=identifier, unzipDirectory=fmu.folder)
        self.variables, self.time, self.log = fmu.variables, 0.0, []
        callbacks = fmi2.fmi2CallbackFunctions()
        callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(self.note)
        self.slave.instantiate(callbacks=callbacks)

    def note(self, environment, name, status, category, message):
        self.log.append(message.decode() % ())  # the message is a format

    def __getattr__(self, name):
        return getattr(self.slave, name)

    def __getitem__(self, name):
        variable = self.variables[name]
        return getattr(self, f"get{variable.type}")([variable.valueReference])[0]

    def set(self, **values):
        for name, value in values.items():
            variable = self.variables[name]
            getattr(self, f"set{variable.type}")([variable.valueReference], [value])

    def step(self, size):
        self.doStep(self.time, size)
        self.time += size

    def slope(self, unknown, known):
        references = [[self.variables[name].valueReference] for name in (unknown, known)]
        return self.getDirectionalDerivative(*references, [1.0])[0]


@pytest.fixture(scope="session")
def export(tmp_path_factory):
    """Exports the text of a model called M with the embedded compiler, once, and holds it to FMPy's validation."""
    known = {}

    def export(text, **fixed):
        key = (text, *fixed.items())
        if key not in known:
            folder = tmp_path_factory.mktemp("model")
            (folder / "M.mo").write_text(text, encoding="utf-8")
            built = build_fmu("M", source=folder / "M.mo", compiler="embedded", fixed=fixed)
            assert validate_fmu(str(built.path)) == []
            known[key] = Exported(built.path, folder / "unpacked")
        return known[key]

    return export


@pytest.fixture(params=["CoSimulation", "ModelExchange"])
def fmi_type(request):
    return request.param


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PYBRIDGE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"
