"""Work with other tools: SSP packages in and out, and a designed controller as a Modelica block and an FMU."""

from pybridge.workflows.exchange.controller import ExportedController, export_controller
from pybridge.workflows.exchange.ssp.exporting import export_ssp
from pybridge.workflows.exchange.ssp.importing import import_ssp

__all__ = ["ExportedController", "export_controller", "export_ssp", "import_ssp"]
