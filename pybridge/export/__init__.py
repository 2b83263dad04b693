"""Modelica to FMU, with OpenModelica or with the embedded exporter."""

from pybridge.export.build import BuiltFmu, build_fmu
from pybridge.export.c_compiler import compile_sources
from pybridge.export.library import LIBRARY_MODELS
from pybridge.export.tools import find_c_compiler, find_omc

__all__ = ["LIBRARY_MODELS", "BuiltFmu", "build_fmu", "compile_sources", "find_c_compiler", "find_omc"]
