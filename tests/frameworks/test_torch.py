"""`steklov.torch` under autograd and `torch.func`."""

import numpy as np
import pytest
import steklov as sk
import torch
from derivative_cases import CASES, SQUARE, hanging, rough
from steklov.torch import scattering_map, solution_map
from torch.autograd import gradcheck, gradgradcheck

SENSORS = ([0.2, 0.5, 0.9], [0.3, 0.5, 0.7])


def mapped(case, at=None):
    problem, tree, options = CASES[case]
    return solution_map(problem, tree, at, **options)


def samples(f, name, shift=0):
    return torch.tensor(rough(name, f.points[0].shape) + shift, requires_grad=True)


@pytest.mark.parametrize("case", CASES)
def test_gradcheck(case):
    f = mapped(case)
    data = [samples(f, name) for name in ("source", "a", "c")]
    assert gradcheck(
        lambda s, a, c: f(source=s, a=a, c=c), data, check_forward_ad=True, fast_mode=True
    )


@pytest.mark.parametrize("case", ["collocation", "waves", "volume"])
def test_gradcheck_of_each_entry_with_numbers_and_complex_samples(case):
    problem, dimension = CASES[case][0], CASES[case][1].domain.dimension
    tree = sk.Tree.uniform(problem.domain, 0).refine([0] * (dimension < 3))
    f = solution_map(problem, tree, (0.3, [0.1, 0.6], 0.5)[:dimension], order=4, threads=1)
    data = [samples(f, "c", 0.5j), torch.tensor(2, dtype=torch.float64, requires_grad=True)]
    assert gradcheck(lambda c, a: f(c=c, a=a), data, check_forward_ad=True, atol=1e-7)


@pytest.mark.parametrize("reading", [{"at": ([0.1, 2], 0.2)}, {"far_field": [0, 1, 2]}])
def test_gradcheck_of_scattering(reading):
    f = scattering_map(sk.Scatterer(SQUARE, 4, 1, 1e-3, order=8), [0, 1, 2], **reading)
    for c in (samples(f, "c"), samples(f, "c", 0.1j)):
        assert gradcheck(lambda c: f(c=c), [c], check_forward_ad=True, fast_mode=True)


def test_the_gradient_of_an_exact_solution():
    """The solution is `sin(πx) sin(πy) / (2π² + c)`."""
    problem = sk.Problem(SQUARE, source=lambda x, y: np.sin(np.pi * x) * np.sin(np.pi * y))
    f = solution_map(problem, hanging(SQUARE), at=(0.5, 0.5))
    c = torch.tensor(3 + 4j, dtype=torch.complex128, requires_grad=True)
    f(c=c).real.backward()
    u = 1 / (2 * np.pi**2 + 3 + 4j)
    assert c.grad.numpy() == pytest.approx(np.conj(-u * u), rel=1e-10)
    assert f.solution(c=c)(0.5, 0.5) == pytest.approx(u, rel=1e-10)


def test_the_backward_pass_reuses_the_factors_and_frees_them(passes):
    f = mapped("waves", SENSORS)
    c = samples(f, "c")
    loss = f(c=c).abs().sum()
    loss.backward(retain_graph=True)
    assert len(f._tickets) == 1
    loss.backward()
    assert (passes, len(f._tickets)) == ([1], 0)
    f(c=c)
    with torch.no_grad():
        kept = f(c=c)
    assert (kept.shape, len(f._tickets)) == ((3,), 0)


def test_the_transforms_of_torch_func(passes):
    f = mapped("divergence", SENSORS)
    a = samples(f, "a").detach()
    forward, backward = (way(lambda a: f(a=a))(a) for way in (torch.func.jacfwd, torch.func.jacrev))
    torch.testing.assert_close(forward, backward)
    assert passes == [1, 1]
    _, by_two_backward_passes = torch.autograd.functional.jvp(lambda a: f(a=a), a, a)
    torch.testing.assert_close(by_two_backward_passes, torch.tensordot(forward, a, 3))

    passes.clear()
    strengths = torch.tensor([1.0, 2, 3], dtype=torch.float64)
    gradient = torch.func.grad(lambda a, s: f(a=a, source=s).square().sum())
    each = torch.vmap(gradient, (None, 0))(a, strengths)
    assert passes == [3]
    torch.testing.assert_close(each, torch.stack([gradient(a, s) for s in strengths]))
    a.requires_grad_()
    torch.vmap(lambda s: f(a=a, source=s))(strengths).square().sum().backward()
    torch.testing.assert_close(a.grad, each.sum(0))


def test_precision():
    f = mapped("divergence", SENSORS)
    a = samples(f, "a")
    f(a=a).sum().backward()
    for short in (torch.float32, torch.bfloat16):
        own = a.detach().to(short).requires_grad_()
        u = f(a=own, c=2)
        u.sum().backward()
        assert (u.dtype, own.grad.dtype) == (torch.float32, short)
        torch.testing.assert_close(
            own.grad.double(), a.grad, rtol=0, atol=0.03 * a.grad.abs().max()
        )
    assert f(a=a.float(), c=1j).dtype == torch.complex64
    assert f(c=2).dtype == f().dtype == f(a=a.detach().numpy()[::-1]).dtype == torch.float64


def test_second_derivatives_are_by_the_source_alone():
    f = mapped("waves", SENSORS)
    assert gradgradcheck(lambda s: f(source=s).abs() ** 2, [samples(f, "source")], fast_mode=True)
    for hessian in (torch.autograd.functional.hessian, lambda f, c: torch.func.hessian(f)(c)):
        with pytest.raises(sk.InvalidProblemError, match="second derivatives by c"):
            hessian(lambda c: f(c=c).real.sum(), torch.tensor(1.0))


def test_bad_data():
    f = mapped("collocation")
    with pytest.raises(sk.InvalidProblemError, match=r"c has shape \(3,\)"):
        f(c=torch.ones(3))
    with pytest.raises(sk.InvalidProblemError, match="c must be numbers"):
        f(c=None)
