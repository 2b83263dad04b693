"""Turn a kernel into object code with Numba, and give the functions of `blocks` their compiled meaning."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload, register_jitable
from numba.np.arrayobj import populate_array

from pybridge.engine.native import blocks

OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "_nrt": False,
    "forceinline": True,
}  # no exceptions or reference counts
WORD = ir.IntType(64)

_registered: set[Callable[..., Any]] = set()


def compile_object(
    function: Callable[..., int], kinds: Sequence[type], helpers: Sequence[Any], *, symbol: str, machine: Any
) -> bytes:
    """Object code that exports `function` as the C function `symbol`, and needs only the C library."""
    for helper in set(helpers) - _registered:
        register_jitable(**OPTIONS)(helper)
        _registered.add(helper)
    signature = types.int32(*(types.float64 if kind is float else types.int64 for kind in kinds))
    wrapper = numba.cfunc(signature, **OPTIONS)(function)
    module = llvm.parse_assembly(wrapper.inspect_llvm())
    for item in [*module.functions, *module.global_variables]:
        if item.name == wrapper.native_name:
            item.name = symbol
        elif not item.is_declaration and not item.name.startswith("llvm."):
            item.linkage = "internal"
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(module, builder)
    runtime = [f.name for f in module.functions if f.name.startswith(("numba_", "NRT_", "Py"))]
    if runtime:
        raise TypeError(f"{function.__name__} is no kernel: it may raise or allocate, and so needs {runtime}")
    return machine.emit_object(module)


def _array(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    array = context.make_array(kind)(context, builder)
    size = WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    strides = [size] if len(shape) == 1 else [builder.mul(size, shape[1]), size]
    data = builder.inttoptr(address, array.data.type)
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


@intrinsic
def _view(typing_context: Any, address: Any, kind: Any) -> Any:
    scalars = {int: types.int64, float: types.float64}
    members = [
        scalars.get(field) or types.Array(numba.from_dtype(field[0]), field[1], "C")
        for field in blocks.layout(kind.instance_class).values()
    ]
    result = types.BaseTuple.from_types(members, kind.instance_class)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.inttoptr(arguments[0], WORD.as_pointer())
        words = (builder.load(cgutils.gep(builder, first, index)) for index in range(3 * len(members)))
        values = []
        for member in members:
            word = next(words)
            if isinstance(member, types.Array):
                values.append(_array(context, builder, member, word, [next(words) for _ in range(member.ndim)]))
            else:
                values.append(builder.bitcast(word, context.get_value_type(member)))
        return context.make_tuple(builder, result, values)

    return result(types.int64, kind), generate


@intrinsic
def _vector(typing_context: Any, address: Any, count: Any, element: Any) -> Any:
    result = types.Array(element, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _array(context, builder, result, arguments[0], [arguments[1]])

    return result(types.int64, types.int64, element), generate


@intrinsic
def _call(typing_context: Any, function: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = [
            context.cast(builder, value, kind, types.float64 if isinstance(kind, types.Float) else types.int64)
            for value, kind in zip(cgutils.unpack_tuple(builder, given[1]), arguments, strict=True)
        ]
        prototype = ir.FunctionType(ir.IntType(32), [value.type for value in values])
        return builder.sext(builder.call(builder.inttoptr(given[0], prototype.as_pointer()), values), WORD)

    return types.int64(types.int64, arguments), generate


@intrinsic
def _fence(typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.fence("seq_cst")
        return context.get_dummy_value()

    return types.none(), generate


def _implement(function: Callable[..., Any], implementation: Callable[..., Any]) -> None:
    overload(function, jit_options={**OPTIONS, "_nrt": True}, strict=False)(lambda *kinds: implementation)


_implement(blocks.view, lambda address, kind: _view(address, kind))
_implement(blocks.floats_at, lambda address, count: _vector(address, count, 0.0))
_implement(blocks.integers_at, lambda address, count: _vector(address, count, numba.int64(0)))
_implement(blocks.address_of, lambda array: numba.int64(array.ctypes.data))
_implement(blocks.fence, lambda: _fence())
_implement(blocks.call, lambda function, *arguments: _call(function, arguments))
