"""Each network's defining property, against its equations written out directly."""

import numpy as np
import pytest
import torch
from torch import nn

from seizure_lightning import models
from seizure_lightning.models.adder import Adder1d, NegativeL1, supervised_contrastive_loss
from seizure_lightning.models.attention import Heads
from seizure_lightning.models.b2vit import BroadLearningSystem
from seizure_lightning.models.extra_trees import Forest
from seizure_lightning.models.set_transformer import PoolingBlock
from seizure_lightning.models.vit import broad_attention, pooled
from seizure_lightning.training import InputShape
from seizure_lightning.training.calibration import Calibration
from tests.support import ROOT, SMALL_VIT


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def network(model, *shape):
    model.build(InputShape(*shape))
    return model.network.eval()


def test_broad_attention_is_equation_7():
    layers = [Heads(*torch.randn(3, 1, 2, 5, 4)) for _ in range(3)]
    heads = []
    for head in range(2):
        q, k, v = (np.hstack([layer[part][0, head] for layer in layers]) for part in range(3))
        scores = np.exp(q @ k.T / np.sqrt(4))
        heads.append(scores / scores.sum(axis=1, keepdims=True) @ v)
    expected = np.hstack(heads).reshape(5, 8, 3).mean(axis=2)
    np.testing.assert_allclose(broad_attention(layers, 8)[0], expected, atol=1e-5)


def test_bvit_adds_gamma_times_broad_attention_to_the_vit():
    x, tokens = torch.randn(2, 3, 4, 5), []
    for model in (
        models.ViT(**SMALL_VIT),
        *(models.BViT(**SMALL_VIT, gamma=g) for g in (1, 0.4)),
    ):
        torch.manual_seed(0)
        tokens.append(network(model, 3, 4, 5).tokens(x))
    assert not tokens[0].allclose(tokens[1])
    torch.testing.assert_close(tokens[2], tokens[0] + 0.4 * (tokens[1] - tokens[0]))


@pytest.mark.parametrize(("size", "width"), [(24, 8), (20, 8), (7, 3), (6, 16)])
def test_pooling_equals_torchs_adaptive_average(size, width):
    x = torch.randn(2, 3, size)
    torch.testing.assert_close(pooled(x, width), nn.functional.adaptive_avg_pool1d(x, width))


def test_the_streamed_ridge_solution_is_equation_14():
    x, y, weight = torch.randn(300, 40), torch.randint(2, (300,)), torch.rand(300) + 0.5
    bls = BroadLearningSystem(
        40, models.B2ViT(feature_groups=1, nodes_per_group=12, enhancement_nodes=20, ridge=0.1)
    )
    bls.fit(list(zip(x.split(64), y.split(64), weight.split(64), strict=True)), seed=0)
    a, w = bls.nodes(x).double().numpy(), np.diag(weight.double())
    expected = np.linalg.inv(a.T @ w @ a + 0.1 * np.eye(32)) @ a.T @ w @ (2 * y.numpy() - 1)
    np.testing.assert_allclose(bls.readout, expected, atol=1e-4)
    np.testing.assert_allclose([a[:, :12].min(0), a[:, :12].max(0) - 1], 0, atol=1e-5)
    assert np.abs(a[:, 12:]).max() == pytest.approx(np.tanh(0.8))


def test_calibration_recovers_the_true_log_odds_and_never_reverses():
    label = (torch.rand(20_000) < 0.1).long()
    score, calibration = torch.randn(20_000) + 2 * label - 1, Calibration()
    calibration.fit(score, label)
    assert calibration.line.tolist() == pytest.approx([2, 0], abs=0.15)
    calibration.fit(-score, label)
    assert calibration.line[0] > 0


def test_the_set_transformer_ignores_the_order_of_frames_and_channels():
    net, x = network(models.SetTransformer(), 18, 19, 44), torch.randn(3, 18, 19, 44)
    torch.testing.assert_close(net(x[:, torch.randperm(18)][:, :, torch.randperm(19)]), net(x))
    assert not net(x.flip(3)).allclose(net(x))


def test_folded_attention_equals_torchs_multihead_attention():
    block, items = PoolingBlock(44, 60, heads=4), torch.randn(7, 19, 44)
    reference = nn.MultiheadAttention(60, 4, kdim=44, vdim=44, batch_first=True)
    reference.q_proj_weight, reference.k_proj_weight = block.query.weight, block.key.weight
    reference.v_proj_weight, reference.out_proj = block.value.weight, block.output
    reference.in_proj_bias.data = torch.cat([block.query.bias, block.key.bias, block.value.bias])
    attended, weights = reference(block.kernel.expand(7, 1, 60), items, items)
    hidden = block.first_norm(block.kernel + attended[:, 0])
    expected = block.second_norm(hidden + block.feed_forward(hidden).relu())
    torch.testing.assert_close(block(items), expected)
    torch.testing.assert_close(block.attention(items).mean(dim=1), weights[:, 0])


@pytest.mark.parametrize(("kind", "towers"), [(models.ThreeTower, 3), (models.Gtn, 2)])
def test_gates_sum_to_one(kind, towers):
    net = network(kind(width=8, depth=1, mlp_width=8), 18, 9, 114)
    gates = net.explain(torch.randn(4, 18, 9, 114))["gates"]
    assert gates.shape == (4, towers)
    torch.testing.assert_close(gates.sum(dim=1), torch.ones(4))


def test_adder_outputs_and_gradients_follow_the_formulas():
    x, w = (2 * torch.randn(6, 5)).requires_grad_(), torch.randn(3, 5, requires_grad=True)
    output, upstream = NegativeL1.apply(x, w), torch.randn(6, 3)
    output.backward(upstream)
    difference = (x[:, None] - w).detach()
    torch.testing.assert_close(output, -difference.abs().sum(dim=2))
    torch.testing.assert_close(
        x.grad, (upstream[..., None] * (-difference).clamp(-1, 1)).sum(dim=1)
    )
    raw = (upstream[..., None] * difference).sum(dim=0)
    torch.testing.assert_close(w.grad, raw / raw.norm() * 0.2 * 15**0.5)
    layer, signal = Adder1d(2, 3, length=3), torch.randn(1, 2, 9)
    expected = -(signal[0, :, 3:6].flatten() - layer.weight).abs().sum(dim=1)
    torch.testing.assert_close(layer(signal)[0, :, 4], expected)


def test_the_contrastive_loss_follows_its_formula():
    embeddings, labels = torch.randn(4, 3), [0, 0, 0, 1]
    unit = (embeddings / embeddings.norm(dim=1, keepdim=True)).numpy()
    odds = np.exp(unit @ unit.T / 0.5) * (1 - np.eye(4))
    terms = [-np.log(odds[i, j] / odds[i].sum()) / 2 for i in range(3) for j in range(3) if i != j]
    found = supervised_contrastive_loss(embeddings, torch.tensor(labels), 0.5)
    assert found.item() == pytest.approx(sum(terms) / 4, rel=1e-5)


def test_the_forest_in_tensors_equals_scikit_learns():
    from sklearn.ensemble import ExtraTreesClassifier

    x = torch.randn(200, 2, 1, 3)
    flat = x.flatten(1).numpy()
    fitted = ExtraTreesClassifier(20, min_samples_leaf=3, random_state=0).fit(flat, flat[:, 0] > 0)
    forest = Forest()
    forest.keep_trees([each.tree_ for each in fitted.estimators_])
    np.testing.assert_allclose(forest.score(x), fitted.predict_proba(flat)[:, 1], atol=1e-5)


SPECTROGRAM = (22, 59, 114, "spectrogram")
DOCUMENTED = [
    ("ViT", {}, SPECTROGRAM),
    ("BViT", {}, (16, 59, 114)),
    ("SetTransformer", {}, (18, 19, 44)),
    ("SetTransformer", {"temporal": "lstm"}, (18, 19, 44)),
    ("SetTransformer", {"temporal": "depthwise"}, (18, 75, 114)),
    ("AttentionGru", {}, (18, 75, 114, "spectrogram")),
    ("ThreeTower", {}, (18, 9, 114)),
    ("Gtn", {}, (18, 9, 114)),
    ("TruongCnn", {}, SPECTROGRAM),
    ("DcnnBiLstm", {}, (22, 5, 256, "waveform")),
    ("AdderNet", {}, (22, 4, 256, "waveform")),
    ("ProtoPNet", {}, SPECTROGRAM),
]


@pytest.mark.parametrize(("name", "settings", "shape"), DOCUMENTED)
def test_the_docs_give_the_true_parameter_counts(name, settings, shape):
    count = sum(x.numel() for x in network(getattr(models, name)(**settings), *shape).parameters())
    rows = (ROOT / "docs" / "models.md").read_text().splitlines()
    assert any(f"`{name}`" in row and f"| {count:,} |" in row for row in rows), count
