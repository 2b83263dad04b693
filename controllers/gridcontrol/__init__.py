"""Design and certificates for the control of power grids. A module is imported when one of its names is first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridcontrol.area import AreaModel as AreaModel
    from gridcontrol.baselines import CentralisedLqr as CentralisedLqr
    from gridcontrol.baselines import IntegralControl as IntegralControl
    from gridcontrol.baselines import design_centralised_lqr as design_centralised_lqr
    from gridcontrol.condition2 import Condition2Curve as Condition2Curve
    from gridcontrol.condition2 import condition2_curve as condition2_curve
    from gridcontrol.condition2 import lambda_limit as lambda_limit
    from gridcontrol.distributed import DistributedLqr as DistributedLqr
    from gridcontrol.distributed import bryson as bryson
    from gridcontrol.distributed import design_distributed_lqr as design_distributed_lqr
    from gridcontrol.errors import DesignError as DesignError
    from gridcontrol.graphs import choose_n_l as choose_n_l
    from gridcontrol.graphs import laplacian as laplacian
    from gridcontrol.graphs import largest_eigenvalue as largest_eigenvalue
    from gridcontrol.protocol import Controller as Controller
    from gridcontrol.protocol import LinearController as LinearController
    from gridcontrol.protocol import LinearDesign as LinearDesign
    from gridcontrol.protocol import Measurements as Measurements
    from gridcontrol.sampling import period_limit as period_limit

_EXPORTS = {
    "area": ["AreaModel"],
    "baselines": ["CentralisedLqr", "IntegralControl", "design_centralised_lqr"],
    "condition2": ["Condition2Curve", "condition2_curve", "lambda_limit"],
    "distributed": ["DistributedLqr", "bryson", "design_distributed_lqr"],
    "errors": ["DesignError"],
    "graphs": ["choose_n_l", "laplacian", "largest_eigenvalue"],
    "protocol": ["Controller", "LinearController", "LinearDesign", "Measurements"],
    "sampling": ["period_limit"],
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
