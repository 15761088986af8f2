import numpy as np
import pytest
import torch
from scipy import stats

import seizure_lightning as sl
from seizure_lightning import features
from seizure_lightning.training import InputShape, augment, loop
from tests.support import noise, same_weights
from tests.training.systems import fold_of, model_of

X = torch.full((2000, 3, 10, 20), 5.0)
BASELINE = augment.Baseline(torch.ones(3, 1, 20), torch.full((3, 1, 20), 2.0), "spectrogram")


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@pytest.mark.parametrize(
    ("mask", "axis", "longest"), [(augment.TimeMask(0.3), 2, 3), (augment.FrequencyMask(0.3), 3, 6)]
)
def test_a_mask_is_one_stretch_of_the_interictal_mean(mask, axis, longest):
    changed = mask(X, BASELINE).movedim(axis, 1).flatten(2)
    assert set(changed.unique().tolist()) == {1, 5}
    assert (changed == changed[..., :1]).all()
    masked = (changed[..., 0] == 1).numpy()
    assert set(masked.sum(axis=1)) == set(range(longest + 1))
    assert np.diff(masked, prepend=False, append=False).sum(axis=1).max() == 2
    assert masked.any(axis=0).all()


def test_channel_dropout_and_noise_have_their_stated_sizes():
    shares = (augment.ChannelDropout(0.25)(X, BASELINE) == 1).float().mean(dim=(2, 3))
    assert set(shares.unique().tolist()) == {0, 1}
    assert shares.mean() == pytest.approx(0.25, abs=0.02)
    assert (augment.Noise(0.3)(X, BASELINE) - X).std() == pytest.approx(0.6, abs=0.01)


def test_a_gain_on_a_spectrogram_is_the_same_gain_on_its_signal():
    def spectrogram(x):
        return torch.from_numpy(features.Stft().frames(x.numpy()).values).float().transpose(0, 1)

    signal, gain = torch.from_numpy(noise(3, 4)).float(), augment.Gain(12)
    louder = gain(signal[None, :, None], BASELINE._replace(kind="waveform"))[0, :, 0]
    assert 0.05 < (louder / signal).log10().abs().max() <= 12 / 20
    torch.manual_seed(0)
    shifted = gain(spectrogram(signal)[None], BASELINE)[0]
    torch.testing.assert_close(shifted, spectrogram(louder), atol=0.01, rtol=0)


def test_mixup_has_the_expected_loss_of_blending_the_labels_too():
    label = torch.randint(2, (100_000, 1, 1, 1)).float()
    ours = (augment.Mixup(0.4)(label, BASELINE) - label).square().mean()
    share, (a, b) = stats.beta(0.4, 0.4).rvs(50_000, random_state=0), label.view(2, -1).numpy()
    mixed = share * a + (1 - share) * b
    theirs = np.mean(share * (mixed - a) ** 2 + (1 - share) * (mixed - b) ** 2)
    assert ours == pytest.approx(theirs, rel=0.03)


def test_only_training_batches_are_changed(lab):
    class Count(augment.Augmentation):
        windows = 0

        def __call__(self, x, baseline):
            self.windows += len(x)
            return x.flip(1)

    data, count, trained = fold_of(lab.experiment()), Count(), [model_of("ViT"), model_of("ViT")]
    for model, changes in zip(trained, ([], [count]), strict=True):
        loop.train(model, data, {"max_epochs": 1}, lab.folder / "progress", augment=changes)
        loop.predict(model, data, "test", sl.AlarmRule(), {})
    assert count.windows == len(data.windows("train"))
    plain, augmented = (each.state_dict() for each in trained)
    assert not same_weights(plain, augmented)
    assert plain["normaliser.mean"].equal(augmented["normaliser.mean"])


def test_what_cannot_be_augmented_is_refused():
    with pytest.raises(sl.UserError, match="Svm is not trained in batches"):
        model_of("Svm").augment_with([augment.Noise()], InputShape(4, 9, 114))
    with pytest.raises(sl.UserError, match="FrequencyMask, which does not suit Raw"):
        model_of("AdderNet").augment_with(
            [augment.FrequencyMask()], InputShape(4, 9, 9, "waveform")
        )
