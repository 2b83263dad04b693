"""Design and certificates for the control of power grids. A module is imported when one of its names is first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridcontrol.area import AreaModel as AreaModel
    from gridcontrol.baselines import CentralisedLqr as CentralisedLqr
    from gridcontrol.baselines import IntegralControl as IntegralControl
    from gridcontrol.baselines import design_centralised_lqr as design_centralised_lqr
    from gridcontrol.bottom_layer import ControlledBus as ControlledBus
    from gridcontrol.condition2 import Condition2Curve as Condition2Curve
    from gridcontrol.condition2 import condition2_curve as condition2_curve
    from gridcontrol.condition2 import lambda_limit as lambda_limit
    from gridcontrol.delay import DelayMargin as DelayMargin
    from gridcontrol.delay import delay_margin as delay_margin
    from gridcontrol.distributed import DistributedLqr as DistributedLqr
    from gridcontrol.distributed import bryson as bryson
    from gridcontrol.distributed import design_distributed_lqr as design_distributed_lqr
    from gridcontrol.errors import DesignError as DesignError
    from gridcontrol.graphs import choose_n_l as choose_n_l
    from gridcontrol.graphs import laplacian as laplacian
    from gridcontrol.graphs import largest_eigenvalue as largest_eigenvalue
    from gridcontrol.lmi import Condition2Lmi as Condition2Lmi
    from gridcontrol.lmi import condition2_lmi as condition2_lmi
    from gridcontrol.loop import ClosedLoop as ClosedLoop
    from gridcontrol.loop import LinearPlant as LinearPlant
    from gridcontrol.loop import assemble_loop as assemble_loop
    from gridcontrol.loop_stability import LoopModes as LoopModes
    from gridcontrol.loop_stability import Mode as Mode
    from gridcontrol.loop_stability import closed_loop_modes as closed_loop_modes
    from gridcontrol.modal import ModalAnalysis as ModalAnalysis
    from gridcontrol.modal import modal_analysis as modal_analysis
    from gridcontrol.mpc import Plan as Plan
    from gridcontrol.mpc import RegionMpc as RegionMpc
    from gridcontrol.protocol import Controller as Controller
    from gridcontrol.protocol import LinearController as LinearController
    from gridcontrol.protocol import LinearDesign as LinearDesign
    from gridcontrol.protocol import Measurements as Measurements
    from gridcontrol.regions import check_regions as check_regions
    from gridcontrol.regions import regions_by_hops as regions_by_hops
    from gridcontrol.safety import SafetyFilter as SafetyFilter
    from gridcontrol.sampling import period_limit as period_limit
    from gridcontrol.sparse_lqr import Candidate as Candidate
    from gridcontrol.sparse_lqr import SparseLqr as SparseLqr
    from gridcontrol.sparse_lqr import design_sparse_lqr as design_sparse_lqr
    from gridcontrol.structure import Structure as Structure
    from gridcontrol.structure import running_mean_structures as running_mean_structures
    from gridcontrol.swing_design import SwingModel as SwingModel
    from gridcontrol.swing_design import swing_model as swing_model
    from gridcontrol.swing_design import swing_weight as swing_weight
    from gridcontrol.switching import SwitchingCertificate as SwitchingCertificate
    from gridcontrol.switching import switching_certificate as switching_certificate

_EXPORTS = {
    "area": ["AreaModel"],
    "baselines": ["CentralisedLqr", "IntegralControl", "design_centralised_lqr"],
    "bottom_layer": ["ControlledBus"],
    "condition2": ["Condition2Curve", "condition2_curve", "lambda_limit"],
    "delay": ["DelayMargin", "delay_margin"],
    "distributed": ["DistributedLqr", "bryson", "design_distributed_lqr"],
    "errors": ["DesignError"],
    "graphs": ["choose_n_l", "laplacian", "largest_eigenvalue"],
    "lmi": ["Condition2Lmi", "condition2_lmi"],
    "loop": ["ClosedLoop", "LinearPlant", "assemble_loop"],
    "modal": ["ModalAnalysis", "modal_analysis"],
    "loop_stability": ["LoopModes", "Mode", "closed_loop_modes"],
    "mpc": ["Plan", "RegionMpc"],
    "protocol": ["Controller", "LinearController", "LinearDesign", "Measurements"],
    "regions": ["check_regions", "regions_by_hops"],
    "safety": ["SafetyFilter"],
    "sampling": ["period_limit"],
    "sparse_lqr": ["Candidate", "SparseLqr", "design_sparse_lqr"],
    "structure": ["Structure", "running_mean_structures"],
    "swing_design": ["SwingModel", "swing_model", "swing_weight"],
    "switching": ["SwitchingCertificate", "switching_certificate"],
}
_MODULE_OF = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
