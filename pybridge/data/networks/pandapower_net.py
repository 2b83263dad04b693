"""pandapower's nets, through its own conversion to MATPOWER's matrices. pandapower is optional."""

from __future__ import annotations

import copy
import importlib.util
import itertools
import warnings
from typing import Any

import numpy as np

from pybridge.data.networks.case import Case
from pybridge.data.networks.matpower import from_matrices
from pybridge.errors import InputError, PybridgeWarning, some

INJECTIONS = {"sgen": 1, "asymmetric_sgen": 1, "storage": -1}  # with the sign that makes their power generation
POWERS = ("p(_[abc])?_mw", "q(_[abc])?_mvar")
KNOWN = {*INJECTIONS, "bus", "line", "trafo", "trafo3w", "impedance", "dcline", "gen", "ext_grid", "load"}
KNOWN |= {"asymmetric_load", "motor", "shunt", "ward", "xward", "svc", "ssc"}


def parse_pandapower(text: str) -> Case:
    if "pandapowerNet" not in text:
        raise InputError("It holds no pandapower net. Save one with pandapower.to_json.")
    if not importlib.util.find_spec("pandapower"):
        raise InputError("Reading it needs pandapower. Get that with `pip install pandapower`.")
    import pandapower

    try:
        net = pandapower.from_json_string(text, convert=True)
    except Exception as error:
        raise InputError(f"pandapower cannot read it: {error}. Save it again with pandapower.to_json.") from error
    return from_pandapower(net)


def from_pandapower(net: Any) -> Case:
    """The part of a net that is in service and supplied. The net is not changed.

    A bus's number is its name if the names are distinct whole numbers, and else its index. Its area is its zone.
    Buses that a closed switch joins become the first of them. Those that pandapower adds, such as the star point of a
    three-winding transformer, are numbered on from the highest. Static generators and storage become generators, and
    are not netted off the loads.
    """
    from pandapower.converter.pypower import to_ppc

    net = copy.deepcopy(net)
    _refuse_unknown_elements(net)
    injections = [each for table, sign in INJECTIONS.items() for each in _taken_out(net, table, sign)]
    injections += _dc_line_ends(net)
    _add_asymmetric_loads(net)
    try:
        ppc = to_ppc(net, init="flat", mode="pf")
    except Exception as error:
        raise InputError(f"pandapower cannot convert the net: {error}. Check that pandapower.rundcpp runs.") from error
    bus, gen, branch = (np.array(ppc[name].real, dtype=float) for name in ("bus", "gen", "branch"))
    names = _whole_numbers(net.bus["name"])
    numbers = names if names and len(set(names)) == len(names) else list(net.bus.index)
    zones = _whole_numbers(net.bus["zone"]) or (net.bus["zone"].factorize(use_na_sentinel=False)[0] + 1).tolist()
    rows = net._pd2ppc_lookups["bus"][net.bus.index]
    own = {row: (number, zone) for row, number, zone in reversed(list(zip(rows, numbers, zones, strict=True)))}
    for a, b in branch[:, :2].astype(int).tolist():  # an added bus lies in the area of a neighbour
        for added, neighbour in ((a, b), (b, a)):
            bus[added, 6] = own[neighbour][1] if neighbour in own else bus[added, 6]
    spare = itertools.count(max(numbers) + 1)
    for row in range(len(bus)):
        bus[row, [0, 6]] = own.get(row) or (next(spare), bus[row, 6])
    gen[:, 0], branch[:, :2] = bus[gen[:, 0].astype(int), 0], bus[branch[:, :2].astype(int), 0]
    gen[:, 6] = np.nan_to_num(gen[:, 6])
    row_of = dict(zip(net.bus.index, rows.tolist(), strict=True))
    supplied = [(bus[row_of[at], 0], p, q) for at, p, q in injections if row_of[at] < len(bus)]
    generators = [*gen.tolist(), *([number, p, q, 0, 0, 1.0, 0.0, 1] for number, p, q in supplied)]
    _warn_of_unsupplied([at for at in net.bus.index[net.bus["in_service"]] if row_of[at] >= len(bus)])
    branch = branch[branch[:, 0] != branch[:, 1]]  # a closed switch may bridge a line
    return from_matrices(float(ppc["baseMVA"]), bus.tolist(), generators, branch.tolist(), [])


def _refuse_unknown_elements(net: Any) -> None:
    for name, table in net.items():
        columns = getattr(table, "columns", ())
        is_element = "in_service" in columns and any("bus" in column for column in columns)
        if name not in KNOWN and is_element and table["in_service"].any():
            raise InputError(
                f"Its table `{name}` has elements in service, of a kind that is not read. Take them out of "
                "service, or put loads and generators in their place."
            )


def _taken_out(net: Any, name: str, sign: int) -> list[tuple[int, float, float]]:
    """The bus and the generation of each element that was in service."""
    table = net[name][net[name]["in_service"]]
    p, q = (sign * table["scaling"] * table.filter(regex=f"^{pattern}$").sum(axis=1) for pattern in POWERS)
    net[name]["in_service"] = False
    return list(zip(table["bus"].tolist(), p.tolist(), q.tolist(), strict=True))


def _dc_line_ends(net: Any) -> list[tuple[int, float, float]]:
    """The generation at both ends of each DC line, which the conversion leaves out."""
    ends = []
    for line in net.dcline[net.dcline["in_service"]].itertuples():
        sender, receiver = (line.from_bus, line.to_bus) if line.p_mw > 0 else (line.to_bus, line.from_bus)
        sent = abs(line.p_mw)
        ends += [(sender, -sent, 0.0), (receiver, sent * (1 - line.loss_percent / 100) - line.loss_mw, 0.0)]
    net.dcline["in_service"] = False
    return ends


def _add_asymmetric_loads(net: Any) -> None:
    """As balanced ones, since the conversion may pass over them."""
    import pandapower

    for at, p, q in _taken_out(net, "asymmetric_load", 1):
        pandapower.create_load(net, at, p, q)


def _warn_of_unsupplied(buses: list[int]) -> None:
    if buses:
        text = (
            f"No slack supplies the buses {some(map(str, buses))}, so they are left out with all that stands on them."
        )
        warnings.warn(text, PybridgeWarning, stacklevel=3)


def _whole_numbers(cells: Any) -> list[int] | None:
    texts = [str(cell).removesuffix(".0") for cell in cells]
    return [int(text) for text in texts] if all(text.isdecimal() for text in texts) else None
