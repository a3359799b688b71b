"""Solves that JAX can differentiate, forward and backward, under `jit` and `vmap` too."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .base import checks
from .base.checks import Array
from .derivatives.function import DifferentiableSolve
from .derivatives.operations import TICKET, Call

try:
    import jax
    import jax.numpy as jnp
    from jax.core import ShapedArray
    from jax.extend.core import Primitive
    from jax.interpreters import ad, batching, mlir
except ImportError as error:
    raise ImportError(f'steklov.jax needs JAX: pip install "jax>=0.6" ({error})') from error

__all__ = ["JaxSolve", "scattering_map", "solution_map"]

# Compiled code calls back on a thread where double precision may be off, and would round the
# results. So they travel as their bits.
_BITS = np.uint32
_callback = Primitive("steklov_callback")
_callback.multiple_results = True
_callback.def_abstract_eval(lambda *operands, run, results: results)


def _emit(context: Any, *operands: Any, run: Callable[..., list[Array]], results: Any) -> Any:
    def bits(*arrays: Array) -> list[Array]:
        return [own[..., None].view(_BITS) for own in run(*arrays)]

    return mlir.emit_python_callback(
        context, bits, None, operands, context.avals_in, results, has_side_effect=False
    )[0]


mlir.register_lowering(_callback, _emit)


def _from_bits(bits: Any, dtype: Any) -> Any:
    if jnp.issubdtype(dtype, jnp.complexfloating):
        parts = (_from_bits(own, jnp.finfo(dtype).dtype) for own in jnp.split(bits, 2, axis=-1))
        return jax.lax.complex(*parts)
    return jax.lax.bitcast_convert_type(bits, dtype).reshape(bits.shape[:-1])


def _operation(name: str, describe: Callable[..., list[Any]]) -> Any:
    """The primitive for the method of `Call` that has this name."""
    primitive = Primitive(f"steklov_{name}")
    primitive.multiple_results = True
    primitive.def_abstract_eval(describe)

    def at_once(*operands: Any, call: Call) -> list[Any]:
        found = getattr(call, name)(*map(np.asarray, operands))
        results = [*map(jnp.asarray, found)]
        if name == "solve":
            call.keep_with(results[1], found[1])
        return results

    def compiled(*operands: Any, call: Call) -> list[Any]:
        results = describe(*operands, call=call)
        words = [own.dtype.itemsize // _BITS().itemsize for own in results]
        as_bits = (
            ShapedArray((*own.shape, n), _BITS) for own, n in zip(results, words, strict=True)
        )
        bits = _callback.bind(*operands, run=getattr(call, name), results=(*as_bits,))
        return [_from_bits(own, like.dtype) for own, like in zip(bits, results, strict=True)]

    def batched(operands: Sequence[Any], axes: Sequence[int | None], *, call: Call) -> Any:
        leading = [
            jnp.expand_dims(own, 0) if axis is None else jnp.moveaxis(own, axis, 0)
            for own, axis in zip(operands, axes, strict=True)
        ]
        results = primitive.bind(*leading, call=call.batched())
        return results, [0] * len(results)

    primitive.def_impl(at_once)
    mlir.register_lowering(primitive, mlir.lower_fun(compiled, multiple_results=True))
    batching.primitive_batchers[primitive] = batched
    return primitive


def _result(*operands: Any, call: Call) -> list[Any]:
    return [ShapedArray(call.batch_shape(operands) + call.function.shape, call.dtype)]


def _result_and_tickets(*operands: Any, call: Call) -> list[Any]:
    return [*_result(*operands, call=call), ShapedArray(call.batch_shape(operands), TICKET)]


def _gradients(*operands: Any, call: Call) -> list[Any]:
    return [ShapedArray(shape, call.dtype) for shape in call.gradient_shapes(operands)]


_solve = _operation("solve", _result_and_tickets)
_jvp = _operation("jvp", _result)
_vjp = _operation("vjp", _gradients)


def _changing(call: Call, tangents: Sequence[Any]) -> tuple[str, ...]:
    pairs = zip(call.names, tangents, strict=False)
    return tuple(name for name, tangent in pairs if not isinstance(tangent, ad.Zero))


def _differentiate_solve(arguments: Sequence[Any], tangents: Sequence[Any], *, call: Call) -> Any:
    call = replace(call, varied=_changing(call, tangents))
    result, tickets = _solve.bind(*arguments, call=call)
    own = [tangent.astype(call.dtype) for tangent in call.of_varied(tangents)]
    (change,) = _jvp.bind(tickets, *arguments, *own, call=call) if own else [jnp.zeros_like(result)]
    return [result, tickets], [change, ad.Zero(ShapedArray(tickets.shape, jax.dtypes.float0))]


def _differentiate_linear(
    primitive: Any, operands: Sequence[Any], tangents: Sequence[Any], *, call: Call
) -> Any:
    """`jvp` and `vjp` are linear in the operands that follow the arguments."""
    call.refuse_second_derivatives(_changing(call, tangents[1:]))
    fixed = 1 + len(call.names)
    results = primitive.bind(*operands, call=call)
    if all(isinstance(tangent, ad.Zero) for tangent in tangents[fixed:]):
        return results, [ad.Zero(ShapedArray(own.shape, own.dtype)) for own in results]
    linear = map(ad.instantiate_zeros, tangents[fixed:])
    return results, primitive.bind(*operands[:fixed], *linear, call=call)


def _transpose(other: Any, cotangents: Sequence[Any], *operands: Any, call: Call) -> list[Any]:
    """Each of `jvp` and `vjp` is the `other`'s transpose."""
    fixed = 1 + len(call.names)
    found = other.bind(*operands[:fixed], *map(ad.instantiate_zeros, cotangents), call=call)
    results: list[Any] = [None] * fixed
    for own, operand in zip(found, operands[fixed:], strict=True):
        if not ad.is_undefined_primal(operand):
            results.append(None)
            continue
        shared = [axis for axis in range(call.depth) if operand.aval.shape[axis] == 1]
        results.append(own.sum(shared, keepdims=True) if shared else own)
    return results


ad.primitive_jvps[_solve] = _differentiate_solve
for _primitive, _other in ((_jvp, _vjp), (_vjp, _jvp)):
    ad.primitive_jvps[_primitive] = partial(_differentiate_linear, _primitive)
    ad.primitive_transposes[_primitive] = partial(_transpose, _other)


class JaxSolve(DifferentiableSolve):
    """What `solution_map` and `scattering_map` return. It takes and gives JAX's arrays."""

    @staticmethod
    def _to_numpy(value: Any) -> Any:
        return value

    def __call__(self, **data: Any) -> Any:
        for name, own in data.items():
            if not isinstance(own, jax.Array):
                checks.numeric(name, own)
        arrays = {name: jnp.asarray(own) for name, own in data.items()}
        common = jnp.result_type(float, *arrays.values())
        is_complex = jnp.issubdtype(common, jnp.complexfloating)
        call = self._call(arrays, jnp.finfo(common).bits > 32, is_complex)
        # NumPy has no arithmetic for JAX's short floats.
        widened = (
            own.astype(jnp.result_type(own, np.float32)) if own.itemsize < 4 else own
            for own in arrays.values()
        )
        return _solve.bind(*widened, call=call)[0]


solution_map = JaxSolve.of_problem
scattering_map = JaxSolve.of_scatterer
