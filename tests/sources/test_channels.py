import pytest

from seizure_lightning.sources.channels import common_channels, recipe, standard_names


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (["EEG Fp1-REF", "EEG T3-Ref", "ECG EKG-REF", "Resp chest"], ["FP1", "T7", "", ""]),
        (["T8-P8", "-", ".", "T8-P8", "VNS", "LOC-ROC"], ["T8-P8", "", "", "", "", ""]),
        (["T8-P8-0", "T8-P8-1", "--0", "T5-01"], ["T8-P8", "", "", "P7-O1"]),
        (["T3", "T7", "01", "02", "03"], ["T3", "T7", "01", "02", "03"]),
    ],
)
def test_labels_become_standard_names(labels, names):
    assert list(standard_names(labels)) == names


def test_pairs_follow_by_subtraction_whatever_the_reference():
    assert recipe("F7-T7", ("T7", "F7")) == ((1, 1), (0, -1))
    assert recipe("F7-T7", ("F7-CS2", "", "T7-CS2")) == ((0, 1), (2, -1))
    assert recipe("P7-T7", ("T7-P7",)) == ((0, -1),)
    assert recipe("F7-T7", ("F7-LE", "T7-AVG")) is None


def test_common_channels_are_derived_where_they_can_be_but_not_mirrored():
    bipolar = ("F7-T7", "T7-P7", "P7-T7", "T7-FT9")
    assert common_channels([bipolar, bipolar, ("F7", "T7", "P7")]) == ("F7-T7", "T7-P7")
