"""Solves that PyTorch can differentiate, forward and backward, with `torch.func` too."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .base import checks
from .base.checks import Array
from .derivatives.function import DifferentiableSolve
from .derivatives.operations import Call

try:
    import torch
except ImportError as error:
    raise ImportError(f'steklov.torch needs PyTorch: pip install "torch>=2.5" ({error})') from error

__all__ = ["TorchSolve", "scattering_map", "solution_map"]


def _array(tensor: Any) -> Array:
    array: Array = tensor.numpy(force=True)
    return array


def _tensors(arrays: Sequence[Array], operands: Sequence[Any]) -> tuple[Any, ...]:
    """On the device of the operands. Numbers and tickets are always on the CPU."""
    device = next((own.device for own in operands if own.device.type != "cpu"), "cpu")
    return tuple(torch.from_numpy(own).to(device) for own in arrays)


def _dtype(call: Call) -> Any:
    return getattr(torch, call.dtype.name)


def _fitted(gradient: Any, operand: Any) -> Any:
    """With the operand's type, and summed along the axes of a batch that it lacks."""
    gradient = gradient if operand.is_complex() else torch.real(gradient)
    return gradient.sum_to_size(operand.shape).to(operand.device, operand.dtype)


class _Operation(torch.autograd.Function):  # type: ignore[misc]
    """Its inputs are a `Call`, and the operands of one of its methods."""

    @staticmethod
    def setup_context(ctx: Any, inputs: Sequence[Any], output: Any) -> None:
        ctx.call, *operands = inputs
        ctx.save_for_backward(*operands)
        ctx.save_for_forward(*operands)

    @classmethod
    def vmap(cls, info: Any, axes: Sequence[int | None], call: Call, *operands: Any) -> Any:
        leading = [
            own.unsqueeze(0) if axis is None else own.movedim(axis, 0)
            for own, axis in zip(operands, axes[1:], strict=True)
        ]
        results = cls.apply(call.batched(), *leading)
        return results, (0,) * len(results)


class _Constant(torch.autograd.Function):  # type: ignore[misc]
    """An argument on its way into a derivative, which refuses to be differentiated by it again."""

    generate_vmap_rule = True

    @staticmethod
    def forward(call: Call, name: str, argument: Any) -> Any:
        return argument.view_as(argument)

    @staticmethod
    def setup_context(ctx: Any, inputs: Sequence[Any], output: Any) -> None:
        ctx.call, ctx.name, _ = inputs

    @staticmethod
    def backward(ctx: Any, gradient: Any) -> Any:
        ctx.call.refuse_second_derivatives([ctx.name])
        return None, None, None

    @staticmethod
    def jvp(ctx: Any, *tangents: Any) -> Any:
        ctx.call.refuse_second_derivatives([ctx.name])
        return tangents[-1].view_as(tangents[-1])


def _constants(call: Call, arguments: Sequence[Any]) -> list[Any]:
    return [_Constant.apply(call, *pair) for pair in zip(call.names, arguments, strict=True)]


class _Linear(_Operation):
    """`jvp` or `vjp`, which are linear in the operands after the arguments."""

    @classmethod
    def jvp(cls, ctx: Any, *tangents: Any) -> Any:
        fixed = 1 + len(ctx.call.names)
        return cls.apply(ctx.call, *ctx.saved_tensors[:fixed], *tangents[1 + fixed :])

    @classmethod
    def backward(cls, ctx: Any, *gradients: Any) -> Any:
        fixed, operands = 1 + len(ctx.call.names), ctx.saved_tensors
        found = _adjoint(_Vjp if cls is _Jvp else _Jvp, ctx.call, operands[:fixed], gradients)
        fitted = (_fitted(*pair) for pair in zip(found, operands[fixed:], strict=True))
        return (None,) * (1 + fixed) + (*fitted,)


class _Jvp(_Linear):
    @staticmethod
    def forward(call: Call, *operands: Any) -> Any:
        return _tensors(call.jvp(*map(_array, operands)), operands)


class _Vjp(_Linear):
    @staticmethod
    def forward(call: Call, *operands: Any) -> Any:
        return _tensors(call.vjp(*map(_array, operands)), operands)


def _adjoint(transpose: Any, call: Call, fixed: Sequence[Any], gradients: Sequence[Any]) -> Any:
    """PyTorch's gradients pass through the conjugate of the transpose."""
    found = transpose.apply(call, *fixed, *(own.conj() for own in gradients))
    return [own.conj().resolve_conj() for own in found]  # or else `grad.numpy()` would fail


class _Solve(_Operation):
    @staticmethod
    def forward(call: Call, *arguments: Any) -> Any:
        result, tickets = call.solve(*map(_array, arguments))
        # The tensor keeps this array alive, and the graph frees the tensor after its backward pass.
        call.keep_with(tickets, tickets)
        return *_tensors([result], arguments), torch.from_numpy(tickets)

    @staticmethod
    def setup_context(ctx: Any, inputs: Sequence[Any], output: Any) -> None:
        ctx.call, *arguments = inputs
        ctx.mark_non_differentiable(output[1])
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(output[1], *arguments)
        ctx.save_for_forward(output[1], *arguments)

    @staticmethod
    def _by(ctx: Any, are_varied: Sequence[bool]) -> tuple[Call, list[Any]]:
        tickets, *arguments = ctx.saved_tensors
        pairs = zip(ctx.call.names, are_varied, strict=True)
        call = replace(ctx.call, varied=tuple(name for name, is_varied in pairs if is_varied))
        return call, [tickets, *_constants(call, arguments)]

    @staticmethod
    def jvp(ctx: Any, _: None, *tangents: Any) -> Any:
        call, fixed = _Solve._by(ctx, [tangent is not None for tangent in tangents])
        own = [tangent.to(_dtype(call)) for tangent in call.of_varied(tangents)]
        return *_Jvp.apply(call, *fixed, *own), None

    @staticmethod
    def backward(ctx: Any, gradient: Any, _: None) -> Any:
        call, fixed = _Solve._by(ctx, ctx.needs_input_grad[1:])
        found = [] if gradient is None else _adjoint(_Vjp, call, fixed, [gradient])
        named = dict(zip(call.varied, found, strict=False))
        pairs = zip(call.names, fixed[1:], strict=True)
        return None, *(_fitted(named[n], own) if n in named else None for n, own in pairs)


def _as_tensor(name: str, value: Any) -> Any:
    if isinstance(value, torch.Tensor):
        return value
    return torch.from_numpy(checks.numeric(name, value).copy())  # it takes no reversed view


def _bits_of(value: Any) -> int | None:
    """Of each real number in an array of floating-point ones."""
    if isinstance(value, torch.Tensor) and (value.is_floating_point() or value.is_complex()):
        return int(torch.finfo(value.dtype).bits)
    if isinstance(value, np.ndarray) and value.dtype.kind in "fc":
        return np.finfo(value.dtype).bits
    return None


class TorchSolve(DifferentiableSolve):
    """What `solution_map` and `scattering_map` return. It takes and gives tensors."""

    @staticmethod
    def _to_numpy(value: Any) -> Any:
        return _array(value) if isinstance(value, torch.Tensor) else value

    def __call__(self, **data: Any) -> Any:
        tensors = {name: _as_tensor(name, own) for name, own in data.items()}
        # As in PyTorch's own arithmetic, plain numbers leave the precision to the arrays.
        bits = [own for own in map(_bits_of, data.values()) if own is not None]
        is_complex = any(own.is_complex() for own in tensors.values())
        call = self._call(tensors, max(bits, default=64) > 32, is_complex)
        # NumPy has no type for PyTorch's short floats.
        widened = (
            own.to(torch.promote_types(own.dtype, torch.float32)) if _bits_of(own) else own
            for own in tensors.values()
        )
        return _Solve.apply(replace(call, varied=call.names), *widened)[0]


solution_map = TorchSolve.of_problem
scattering_map = TorchSolve.of_scatterer
