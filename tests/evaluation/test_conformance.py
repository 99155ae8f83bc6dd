"""What every backend must do."""

import numpy as np
import pytest
from hypothesis import given

from gpuge import InputError, Problem, make_evaluator
from tests.tools import need
from tests.truth import cost, instances, scattered, subsets

ON_GPU = [pytest.param((backend, "cuda"), marks=pytest.mark.gpu, id=f"{backend}-gpu") for backend in ("cupy", "torch")]
ON_CPU = [pytest.param((backend, "cpu"), id=backend) for backend in ("numpy", "numba", "torch")]


def has_gpu(library):
    try:
        return library.cuda.is_available()
    except RuntimeError:  # CuPy without a driver.
        return False


@pytest.fixture(params=[*ON_CPU, pytest.param(("cupy", None), id="cupy-host"), *ON_GPU])
def evaluator_for(request):
    backend, device = request.param
    if device is None:
        request.getfixturevalue("host_cupy")()
    else:
        need(backend)
    if device == "cuda" and not has_gpu(need(backend)):
        pytest.skip(f"{backend} sees no CUDA device")
    return lambda problem: make_evaluator(problem, backend, device=device)


@given(instance=instances(max_demand=300, max_sites=12))
def test_fitness_is_near_float64_and_equal_to_the_reference(evaluator_for, instance):
    costs, weights, p = instance
    problem = Problem.from_matrix(costs, p=p, weights=weights)
    repeats = np.random.default_rng(0).integers(0, costs.shape[1], (4, p))
    medians = np.vstack([subsets(8, costs.shape[1], p), repeats])
    fitness = evaluator_for(problem)(medians)
    np.testing.assert_allclose(fitness, [cost(costs, weights, row) for row in medians], rtol=1e-6, atol=0)
    np.testing.assert_array_equal(fitness, make_evaluator(problem, "numpy")(medians))


@pytest.mark.parametrize("demand", [1, 31, 33, 4999])
@pytest.mark.parametrize(("sites", "p"), [(1, 1), (40, 1), (40, 20), (40, 40), (130, 67)])
def test_awkward_shapes_in_any_batch(evaluator_for, demand, sites, p):
    problem = scattered(demand, sites, p)
    evaluate = evaluator_for(problem)
    medians = subsets(67, sites, p)
    expected = make_evaluator(problem, "numpy")(medians)
    for size in 0, 1, 67, 5:
        fitness = evaluate(medians[:size])
        assert fitness.dtype == np.float64
        np.testing.assert_array_equal(fitness, expected[:size])


@pytest.mark.parametrize("huge", [1e9, 1e30])
def test_huge_entries_do_not_blur_small_ones(evaluator_for, huge):
    rng = np.random.default_rng(0)
    costs = rng.random((3000, 12)) * 1e-3
    costs[np.arange(3000), rng.integers(0, 12, 3000)] = huge
    costs[5, :8] = huge
    medians = subsets(40, 12, 3)
    expected = costs[:, medians].min(axis=2).sum(axis=0)
    assert expected.min() < 1 and expected.max() > 1e8
    np.testing.assert_allclose(evaluator_for(Problem.from_matrix(costs, p=3))(medians), expected, rtol=1e-6)


def test_any_integer_layout_is_read(evaluator_for):
    evaluate = evaluator_for(scattered(50, 9, 4))
    medians = subsets(6, 9, 4)
    expected = evaluate(medians)
    frozen = medians.astype(np.int32)
    frozen.flags.writeable = False
    for form in medians.tolist(), medians.astype(np.uint8), np.asfortranarray(medians), medians[:, ::-1], frozen:
        np.testing.assert_array_equal(evaluate(form), expected)


@pytest.mark.parametrize(
    ("medians", "message"),
    [
        ([[0, 9]], r"medians\[0, 1\] is 9, out of range"),
        ([[0, 1], [-1, 2]], r"medians\[1, 0\] is -1"),
        ([[0, 2**32]], "out of range"),
        ([[0.0, 1.0]], "integer"),
        ([0, 1], "shape"),
        ([[0, 1, 2]], "shape"),
        ([[0, 1], [2]], "unequal"),
    ],
)
def test_bad_medians_are_refused(evaluator_for, medians, message):
    with pytest.raises(InputError, match=message):
        evaluator_for(scattered(5, 9, 2))(medians)


@pytest.mark.parametrize("evaluator_for", ON_GPU, indirect=True)
@pytest.mark.parametrize(("demand", "sites", "p", "individuals"), [(5000, 40, 20, 10**6), (100_000, 1000, 100, 200)])
def test_batches_that_fill_a_device(evaluator_for, demand, sites, p, individuals):
    problem = scattered(demand, sites, p)
    medians = subsets(individuals, sites, p)
    np.testing.assert_array_equal(evaluator_for(problem)(medians), make_evaluator(problem, "numba")(medians))


@pytest.mark.parametrize("huge", [1, 1e30], ids=["one layer", "several layers"])
def test_a_started_batch_gives_the_same_fitness_every_time(evaluator_for, huge):
    costs = np.random.default_rng(0).random((50, 9))
    costs[::7, :6] *= huge
    problem = Problem.from_matrix(costs, p=2)
    evaluate = evaluator_for(problem)
    batches = [subsets(8, 9, 2, seed=seed).astype(np.int32) for seed in range(3)]
    expected = [make_evaluator(problem, "numpy")(batch) for batch in batches]
    first = evaluate.start(batches[0])
    first()[:] = -1
    batches[0][:] = 8
    second = evaluate.start(batches[1])
    np.testing.assert_array_equal(first(), expected[0])
    third = evaluate.start(batches[2])  # It must not be given the buffers that the second has in flight.
    for pending, fitness in zip([first, second, third] * 2, expected * 2, strict=True):
        np.testing.assert_array_equal(pending(), fitness)
