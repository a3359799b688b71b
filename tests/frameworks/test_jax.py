"""`steklov.jax` under each of JAX's transformations."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import steklov as sk
from derivative_cases import CASES, CUBE, SQUARE, hanging, rough
from jax.test_util import check_grads
from steklov.jax import scattering_map, solution_map

SENSORS = ([0.2, 0.5, 0.9], [0.3, 0.5, 0.7])


def mapped(case, at=None):
    problem, tree, options = CASES[case]
    return solution_map(problem, tree, at, **options)


def samples(f, *names):
    return {name: jnp.asarray(rough(name, f.points[0].shape)) for name in names}


@pytest.mark.parametrize("case", CASES)
def test_check_grads(case):
    f = mapped(case)
    data = samples(f, "source", "a", "c1", "c")
    check_grads(lambda own: f(**own), [data], 1, ["fwd", "rev"], eps=1e-5)


@pytest.mark.parametrize("case", ["collocation", "waves", "waves-volume"])
def test_check_grads_compiled_with_numbers_and_complex_samples(case):
    f = mapped(case, at=(0.3, [0.1, 0.6], 0.5)[: CASES[case][1].domain.dimension])
    c = samples(f, "c")["c"] + 0.5j
    compiled = jax.jit(lambda c, a, source: f(c=c, a=a, source=source))
    check_grads(compiled, [c, 2.0, 1 + 2j], 1, ["fwd", "rev"], eps=1e-5)


@pytest.mark.parametrize("reading", [{"at": ([0.1, 2], 0.2)}, {"far_field": [0, 1, 2]}])
def test_check_grads_of_scattering(reading):
    scatterer = sk.Scatterer(SQUARE, 4, 1, 1e-3, order=8)
    f = scattering_map(scatterer, [0, 1, 2], **reading)
    c = samples(f, "c")["c"]
    for medium in (c, c + 0.1j, 1.3):
        check_grads(jax.jit(lambda c: f(c=c)), [medium], 1, ["fwd", "rev"], eps=1e-5)
    assert [u.tree for u in f.solution(c=c)] == [f.tree] * 3


def test_the_gradient_of_an_exact_solution():
    """The solution is `sin(πx) sin(πy) / (2π²a + c)`."""
    problem = sk.Problem(
        SQUARE, sk.diffusion(1), lambda x, y: np.sin(np.pi * x) * np.sin(np.pi * y)
    )
    f = solution_map(problem, hanging(SQUARE), at=(0.5, 0.5))
    value, (by_a, by_c) = jax.value_and_grad(lambda a, c: f(a=a, c=c), (0, 1))(2.0, 3.0)
    u = 1 / (4 * np.pi**2 + 3)
    assert [value, by_a, by_c] == pytest.approx([u, -2 * np.pi**2 * u * u, -u * u], rel=1e-10)
    assert f.solution(a=2, c=3).max() == pytest.approx(u, rel=1e-10)


@pytest.mark.parametrize("compiled", [jax.jit, lambda f: f], ids=["jit", "eager"])
def test_batches(compiled, passes):
    f = mapped("waves", SENSORS)
    media = jnp.stack([k * samples(f, "c")["c"] for k in (1, 2)], axis=-1)
    strengths = jnp.array([1.0, 2, 3])

    def loss(c, source):
        return jnp.sum(jnp.abs(f(c=c, source=source)) ** 2)

    both = jax.value_and_grad(loss, (0, 1))
    found = compiled(jax.vmap(jax.vmap(both, (None, 0)), (-1, None)))(media, strengths)
    assert passes == [3, 3]  # the sources share the factors of their medium
    for i, j in np.ndindex(2, 3):
        expected = jax.tree.leaves(both(media[..., i], strengths[j]))
        for own, single in zip(jax.tree.leaves(found), expected, strict=True):
            np.testing.assert_allclose(own[i, j], single, rtol=1e-9, atol=1e-15)
    total = compiled(jax.grad(lambda c: jax.vmap(loss, (None, 0))(c, strengths).sum()))
    np.testing.assert_allclose(total(media[..., 0]), found[1][0][0].sum(0), rtol=1e-9, atol=1e-15)
    assert jax.vmap(lambda c: f(c=c))(jnp.zeros(0)).shape == (0, 3)


def test_jacobians_both_ways(passes):
    f = mapped("divergence", SENSORS)
    a = samples(f, "a")["a"]
    forward, backward = (way(lambda a: f(a=a))(a) for way in (jax.jacfwd, jax.jacrev))
    np.testing.assert_allclose(forward, backward, atol=1e-12)
    assert passes == [1, 1]
    batched = jax.vmap(jax.jacfwd(lambda a: f(a=a)))(jnp.stack([2 * a, a]))
    np.testing.assert_allclose(batched[1], forward, atol=1e-12)


@pytest.mark.parametrize("compiled", [jax.jit, lambda f: f], ids=["jit", "eager"])
def test_the_backward_pass_reuses_the_factors_and_frees_them(compiled, passes):
    f = mapped("waves", SENSORS)
    c = samples(f, "c")["c"]
    for transform in (jax.grad, jax.jacfwd, lambda f: f):
        passes.clear()
        jax.block_until_ready(compiled(transform(lambda c: f(c=c).real.sum()))(c))
        assert (passes, len(f._tickets)) == ([1], 0)


def test_factors_last_as_long_as_a_pullback(passes):
    f = mapped("divergence", SENSORS)
    _, pullback = jax.vjp(lambda c: f(c=c), 2.0)
    rows = [pullback(row) for row in jnp.eye(3)]
    assert (passes, len(f._tickets)) == ([1], 1)
    del pullback
    assert len(f._tickets) == 0

    compiled = jax.jit(lambda c: f(c=c))
    pullbacks = [jax.block_until_ready(jax.vjp(compiled, 2.0))[1] for _ in range(20)]
    assert len(f._tickets) < 10  # compiled code does not say when it drops one
    passes.clear()
    assert [pullbacks[0](row) for row in jnp.eye(3)] == rows
    assert passes == [1]


def test_a_loop_of_solves():
    f = mapped("collocation", (0.5, 0.5))

    def last(c):
        return jax.lax.scan(lambda u, _: (f(c=c + u), None), 0.0, length=12)[0]

    check_grads(jax.jit(last), [1.0], 1)


def test_precision():
    f = mapped("divergence", SENSORS)
    a = samples(f, "a")["a"]
    exact = jax.grad(lambda a: f(a=a).sum())(a)
    for short in (jnp.float32, jnp.bfloat16):
        assert f(a=a.astype(short), c=2).dtype == jnp.float32
        assert jax.grad(lambda a: f(a=a).sum())(a.astype(short)).dtype == short
    assert f(c=2).dtype == f().dtype == f(a=a, c=jnp.float32(2)).dtype == jnp.float64
    jax.config.update("jax_enable_x64", False)
    try:
        found = jax.jit(jax.grad(lambda a: f(a=a).sum()))(np.asarray(a))
        assert (found.dtype, jax.jit(f)(c=1j).dtype) == (jnp.float32, jnp.complex64)
        with (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64():
            assert np.array_equal(jax.jit(jax.grad(lambda a: f(a=a).sum()))(a), exact)
    finally:
        jax.config.update("jax_enable_x64", True)
    np.testing.assert_allclose(found, exact, atol=1e-6 * np.abs(exact).max())


def test_second_derivatives_are_by_the_source_alone():
    f = mapped("waves", SENSORS)
    check_grads(lambda s: jnp.abs(f(source=s, c=1.0)) ** 2, [samples(f, "source")["source"]], 2)
    with pytest.raises(sk.InvalidProblemError, match="second derivatives by c"):
        jax.hessian(lambda c: f(c=c).real.sum())(1.0)


@pytest.mark.parametrize(
    ("data", "error", "words"),
    [
        ({"c": np.ones(3)}, sk.InvalidProblemError, r"c has shape \(3,\)"),
        ({"c": np.nan}, sk.InvalidProblemError, "c is NaN"),
        ({"c": "one"}, sk.InvalidProblemError, "c must be numbers"),
        ({"c11": -1}, sk.InvalidProblemError, "not elliptic"),
        ({"c3": 1}, sk.InvalidProblemError, "the domain is 2D"),
        ({"a": 1, "c11": 1}, sk.InvalidProblemError, "only one of them"),
        ({"reaction": 1}, TypeError, "'reaction'"),
    ],
)
def test_bad_data(data, error, words):
    with pytest.raises(error, match=words):
        mapped("collocation")(**data)


def test_an_error_in_compiled_code_names_its_cause():
    with pytest.raises(Exception, match="not elliptic"):
        jax.jit(mapped("collocation"))(c11=-1.0).block_until_ready()


@pytest.mark.parametrize(
    ("problem", "more", "words"),
    [
        (sk.Problem(SQUARE, sk.elasticity(1, 0.3, "strain")), {}, "not for a system"),
        (sk.Problem(SQUARE, boundary=sk.Flux(lambda x, y, u: -(u**3))), {}, "only linear"),
        (sk.Scatterer(SQUARE, 1, 2), {}, "scattering_map"),
        (sk.Problem(CUBE), {}, "another domain"),
        (sk.Problem(SQUARE), {"at": (2, 0)}, "outside the domain"),
        (sk.Problem(SQUARE), {"at": (0, 0, 0)}, "2 entries"),
        (sk.Problem(SQUARE), {"tol": 1e-6}, "no tol"),
        (sk.Problem(SQUARE), {"comm": None}, "comm"),
    ],
)
def test_what_is_refused(problem, more, words):
    with pytest.raises((sk.InvalidProblemError, TypeError), match=words):
        solution_map(problem, hanging(SQUARE), **more)
