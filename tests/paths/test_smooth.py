import math

import pytest
import torch
from scipy.stats import norm

import torchminimax as tm
from tests.paths.cases import DIAMOND

PARALLEL, SAMPLES = torch.tensor([[0, 0], [1, 1]]), 40_000
ERROR = 5 / math.sqrt(SAMPLES)  # five standard errors of a mean of values whose std is at most 1


def smooth(graph, weight, *ends, **options):
    options = {"noise_std": 1.0, "samples": SAMPLES, "generator": torch.manual_seed(0), **options}
    return tm.smooth_minimax_paths(graph, weight, *ends, **options)


@pytest.mark.parametrize("sign", [1, -1])
def test_two_parallel_edges_give_the_closed_forms(sign):
    """The bottleneck is the lesser of two Gaussians, as in Clark's formula."""
    weight = torch.tensor([0.0, sign * 0.7], dtype=torch.float64, requires_grad=True)
    best, spread = smooth(PARALLEL, weight, 0, 1, noise_std=0.8, widest=sign < 0), 0.8 * math.sqrt(2)
    first, density = norm.cdf(0.7 / spread), norm.pdf(0.7 / spread)
    assert best.bottleneck.item() == pytest.approx(sign * (0.7 * (1 - first) - spread * density), abs=ERROR)
    assert best.edge_mask.tolist() == pytest.approx([first, 1 - first], abs=ERROR)
    (of_bottleneck,) = torch.autograd.grad(best.bottleneck, weight)
    assert of_bottleneck.tolist() == pytest.approx([first, 1 - first], abs=ERROR)
    (of_path,) = torch.autograd.grad(best.edge_mask[0], weight)
    assert (sign * of_path).tolist() == pytest.approx([-density / spread, density / spread], abs=ERROR)


def test_with_two_samples_the_gradient_of_the_path_is_still_unbiased():
    weight = torch.zeros(SAMPLES, 2, requires_grad=True)
    smooth(PARALLEL, weight, 0, 1, samples=2).edge_mask[:, 0].sum().backward()
    assert weight.grad[:, 1].mean().item() == pytest.approx(norm.pdf(0) / math.sqrt(2), abs=ERROR)


def test_the_gradient_reaches_every_edge_that_might_be_the_bottleneck():
    weight = torch.tensor([3.1, 2.9, 3.0, -50], requires_grad=True)
    smooth(DIAMOND, weight, 0, 3, samples=200).bottleneck.backward()
    assert (weight.grad > 0).tolist() == [True, True, True, False]
    assert weight.grad.sum().item() == pytest.approx(1)


def test_absent_edges_and_missing_paths_give_no_nan():
    weight = torch.tensor([[1, math.inf, 3, 2], [1, math.inf, math.inf, 2]], requires_grad=True)
    best = smooth(DIAMOND, weight, 0, 3, samples=8)
    (best.bottleneck.sum() + best.edge_mask.sum()).backward()
    assert best.edge_mask.tolist() == [[0, 0, 1, 1], [0, 0, 0, 0]]
    assert best.bottleneck[1] == math.inf
    assert weight.grad.isfinite().all()


@pytest.mark.parametrize("ends", [(0, 3), (torch.tensor([[0], [1], [2]]), 3), (0,), (None,)])
def test_little_noise_gives_the_hard_answer_in_its_shape_and_type(ends):
    weight = torch.tensor([[1.0, 4, 3, 2], [2, 1, 5, 0]], dtype=torch.float16)
    best, hard = (
        smooth(DIAMOND, weight, *ends, noise_std=1e-9, samples=3),
        tm.minimax_paths(DIAMOND, weight, *ends),
    )
    assert best.bottleneck.dtype == torch.float16
    assert best.bottleneck.equal(hard.bottleneck)
    assert best.edge_mask is hard.edge_mask is None or best.edge_mask.equal(hard.edge_mask.half())


def test_in_a_batch_a_path_sends_no_gradient_to_other_graphs():
    geometric = pytest.importorskip("torch_geometric.data")
    batch = geometric.Batch.from_data_list([geometric.Data(edge_index=PARALLEL, num_nodes=2)] * 2)
    weight = torch.zeros(4, requires_grad=True)
    smooth(batch, weight, 0, 1).edge_mask[2].backward()
    slope = norm.pdf(0) / math.sqrt(2)
    assert weight.grad[:2].tolist() == [0, 0]
    assert weight.grad[2:].tolist() == pytest.approx([-slope, slope], abs=ERROR)


@pytest.mark.parametrize(
    "bad", [{"noise_std": 0}, {"noise_std": math.nan}, {"noise_std": "1"}, {"samples": 1}]
)
def test_bad_settings_are_named(bad):
    with pytest.raises(tm.InputError, match=f"^`{next(iter(bad))}` must be"):
        smooth(PARALLEL, [0, 0], 0, 1, **bad)
