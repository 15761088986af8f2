import pytest
from hypothesis import given
from hypothesis import strategies as st

from seizure_lightning import UserError
from seizure_lightning.sources import Bids, Folder
from seizure_lightning.sources.channels import common_channels, recipe, standard_names
from seizure_lightning.sources.channels.former import former_names
from tests.sources.exports import brainvision, edf, later, patient, write


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        ("EEG Fp1-REF|EEG T3-Ref|ECG EKG-REF|Resp chest", "FP1|T7||"),
        ("T8-P8|-|.|T8-P8|VNS|LOC-ROC", "T8-P8|||||"),
        ("T8-P8-0|T8-P8-1|--0|T5-01", "T8-P8|||P7-O1"),
        ("T3|T7|01|02|03", "T3|T7|01|02|03"),
        ("EEG A1-Ref|POL A3|POL B'1|POL B\u20192|POL DC01|POL EKG1|POL E", "A1|A3|B'1|B'2|||"),
        ("EEG Cz-Ref|POL T1|POL X1|POL X2|POL PG1|POL $A1|SaO2 X9", "CZ|T1|||||"),
        ("EEG A1|POL X1|POL X2|SEEG H1|Grid 1|Grid 2", "A1|X1|X2|H1|GRID 1|GRID 2"),
        ("L-AMY-1|L-AMY-2-Ref|LA-01|LA-02|L-H-0|L-H-1", "L-AMY-1|L-AMY-2|LA-01|LA-02|L-H-0|L-H-1"),
        ("T1|T2|T3|T4|T5|T6", "T1|T2|T3|T4|T5|T6"),
        ("Fp1|T1|T2|T3|T5", "FP1|T1|T2|T7|P7"),
        ("LOC1|LOC2|TEMP 1|TEMP 2|RAE1|RAE2", "LOC1|LOC2|TEMP 1|TEMP 2|RAE1|RAE2"),
        ("PRECG1|PRECG2|PRECG3|EKG1|EKG2|EKG3|ChinEMG", "PRECG1|PRECG2|PRECG3||||"),
        ("EEG Fp1|EEG LOC-REF|EEG ROC-A1|EEG E1-M2|EEG LUC-LE|EEG L EYE|EEG RESP1", "FP1||||||"),
        ("Cz|EEG LOC1|EEG ROC1", "CZ||"),
        ("Cz|E1|E2|E3", "CZ|E1|E2|E3"),
        ("POL A1|EEG A1-Ref|B1|b1|B1", "POL A1|A1|B1|b1|"),
    ],
)
def test_labels_become_standard_names(labels, names):
    assert "|".join(standard_names(labels.split("|"))) == names


def test_pairs_follow_by_subtraction_whatever_the_reference():
    assert recipe("F7-T7", ("T7", "F7")) == ((1, 1), (0, -1))
    assert recipe("F7-T7", ("F7-CS2", "", "T7-CS2")) == ((0, 1), (2, -1))
    assert recipe("P7-T7", ("T7-P7",)) == ((0, -1),)
    assert recipe("F7-T7", ("F7-LE", "T7-AVG")) is None
    assert recipe("L-AMY-1-L-AMY-2", ("L-AMY-2", "L-AMY-1")) == ((1, 1), (0, -1))


def test_a_contact_with_a_dash_is_no_pair():
    assert recipe("RA-1", ("LA-1", "LA-2", "RA-2")) is None


def test_common_channels_are_derived_where_they_can_be_but_not_mirrored():
    bipolar = ("F7-T7", "T7-P7", "P7-T7", "T7-FT9")
    assert common_channels([bipolar, bipolar, ("F7", "T7", "P7")]) == ("F7-T7", "T7-P7")


shafts = st.sampled_from(["A", "B'", "T", "P", "O", "L-AMY", "R-AMY", "LOC", "E", "H''", "FP"])


@st.composite
def implants(draw):
    """Labels, and the contacts that they stand for."""
    joint, digits = draw(st.sampled_from(["", "-", "_", " "])), draw(st.integers(1, 2))
    contacts = [
        f"{shaft}{joint}{number:0{digits}}"
        for shaft in sorted(draw(st.sets(shafts, min_size=1, max_size=4)))
        for number in range(1, draw(st.integers(4, 12)))
    ]
    forms = st.sampled_from(["{}", "POL {}", "EEG {}-Ref", "SEEG {}", "POL {}-REF", " {} "])
    return [draw(forms).format(contact) for contact in contacts], contacts


@given(implants())
def test_contacts_keep_their_identity(implant):
    labels, contacts = implant
    assert list(standard_names(labels)) == contacts


pieces = st.sampled_from(["EEG ", "POL ", "T3", "T7", "A", "a", "1", "01", "-", "'", "-Ref", "ECG"])
any_labels = st.lists(st.lists(pieces, min_size=1, max_size=4).map("".join), max_size=8)


@given(any_labels)
def test_no_two_rows_share_a_name(labels):
    names = list(filter(None, standard_names(labels)))
    assert len(set(names)) == len(names)


@given(implants().map(lambda implant: implant[0]) | any_labels)
def test_a_predictor_of_the_first_release_finds_its_rows(labels):
    wanted = former_names(labels)
    found = standard_names(labels, list(filter(None, wanted)))
    assert [name and found.index(name) for name in wanted] == [
        name and row for row, name in enumerate(wanted)
    ]


def test_a_list_of_channels_brings_back_anything(tmp_path):
    edf(tmp_path / "a.edf", labels=["EEG Cz", "ECG EKG", "POL X1", "EEG LOC", "EEG ROC", "EEG T3"])
    found = patient(tmp_path, channels=["ekg", "POL X1", "LOC-ROC", "T3"])
    assert found.channels == ("EKG", "X1", "LOC-ROC", "T7")
    assert found.recordings[0].channels == ("CZ", "EKG", "X1", "LOC", "ROC", "T7", "")


def test_a_strips_third_contact_is_not_its_seventh(tmp_path):
    edf(tmp_path / "a.edf", labels=[f"T{number}" for number in range(1, 9)])
    assert patient(tmp_path, channels=["T3", "t5"]).channels == ("T3", "T5")


def test_what_is_dropped_in_doubt_is_named(tmp_path):
    edf(tmp_path / "a.edf", labels=["EEG Cz", "POL X1", "EEG G1", "EEG G1", "EEG G2", "ECG"])
    edf(tmp_path / "b.edf", later(hours=1), labels=["EEG Cz", "EEG G1"])
    notes = " ".join(patient(tmp_path).notes)
    for words in ("spare input: POL X1", "repeats G1: EEG G1", "not in b.edf: EEG G2"):
        assert words in notes
    assert "ECG" not in notes


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("a.edf", lambda path: edf(path, units=["uV", "microV", "?V"])),
        ("a.vhdr", lambda path: brainvision(path, unit="?V")),
    ],
)
def test_an_unknown_unit_is_named_and_can_be_stated(tmp_path, name, make):
    path = make(tmp_path / name)
    found = patient(tmp_path)
    assert (found.channels, found.recordings[0].assumed_unit) == (("FP1", "F7"), "")
    assert '"?V", is unknown (source.assume_unit states it): Cz' in found.notes[-1]
    found = patient(tmp_path, assume_unit="mV")
    assert (len(found.channels), found.recordings[0].assumed_unit) == (3, "mV")
    assert Folder(assume_unit="mV").open(path).read([1, 2], 7, 8)[:, 0] == pytest.approx([7, 7000])
    assert "Cz are taken as microvolts" in " ".join(patient(tmp_path, channels=["Cz"]).notes)


def test_bad_bids_channels_are_left_out_unless_they_are_named(tmp_path):
    edf(tmp_path / "sub-p/ieeg/sub-p_ieeg.edf", labels=["POL L-H-1", "POL L-H-2", "POL L-H-3"])
    table = "name\tstatus\nL-H-1\tgood\nL-H-2\tBad (noisy)\nPOL L-H-3\tn/a\n"
    write(tmp_path / "sub-p/ieeg/sub-p_channels.tsv", table)
    found = Bids(root=str(tmp_path)).patient("p")
    assert found.channels == ("L-H-1", "L-H-3")
    assert "status is bad: POL L-H-2" in found.notes[-1]
    assert Bids(root=str(tmp_path), channels=["L-H-2"]).patient("p").channels == ("L-H-2",)
    with pytest.raises(UserError, match="no channel L-H-4"):
        Bids(root=str(tmp_path), channels=["L-H-4"]).patient("p")


MONTAGE = "Fp1|F7|T3|Cz|O1"


@pytest.mark.parametrize(
    ("electrodes", "strays"),
    [
        (MONTAGE, "EEG 26-REF|EEG 27-REF|EEG 28-REF|EEG 29-LE|EEG SP3"),
        (MONTAGE, "LAT|RAT|L Leg|LEG1|LEG2|LEG3|Battery|Akku|Ref|Body Pos|LA-RA|PO2X"),
        (MONTAGE, "X1|X2|X3|AUX 1|AUX 2|AUX 3|Ch33|Ch34|Ch35|C125|C126|C127|31|32"),
        (MONTAGE, "EEG 1|EEG 2|EEG 3|CQ_O1|Fp1 impedance"),
        ("F3|F4|C3|C4|O1|O2", "Battery|Gyro X"),
        ("Fp1-F7|F7-T3|T3-A1|A1-A2", "X1-X2|Leg-A1"),
        ("Fp1|Cz|A1|M2|Sp1|T1|Iz|C4P|AFF5h|FT10|C3:M2|F3M2|EEGFp2|O2 (uV)|F4_Ref", "Light"),
        (f"{MONTAGE}|LA1|LA2|LA4|B'1|B'2|B'3", "EEG 26|DIG1"),
        ("Fz|Cz|LA1|LA2|LA3|LA4|LA5|LA6|LH7|LH8", "Battery"),
        ("C1|C2|C3|F1|F2|F3|LH7|Depth", ""),
        ("BTEleft SD|CROSStop SD", ""),
    ],
)
def test_beside_a_scalp_montage_only_electrodes_are_eeg(tmp_path, electrodes, strays):
    kept, left_out = electrodes.split("|"), strays.split("|") * bool(strays)
    edf(tmp_path / "a.edf", labels=kept + left_out, minutes=1)
    found = patient(tmp_path)
    assert len(found.channels) == len(kept)
    assert not any(found.recordings[0].channels[len(kept) :])
    assert all(label in " ".join(found.notes) for label in left_out)


def test_numbered_inputs_that_pass_for_a_shaft_are_named(tmp_path):
    edf(tmp_path / "a.edf", labels=[*MONTAGE.split("|"), "Kanal 1", "Kanal 2", "Kanal 3"])
    assert "contacts, beside a scalp montage: KANAL 1 to KANAL 3" in patient(tmp_path).notes[-1]


def test_a_predictor_that_was_trained_on_strays_finds_them():
    labels = [f"EEG {name}-REF" for name in (*MONTAGE.split("|"), 26, "LAT", "RAT")]
    trained_on = ("FP1", "F7", "T7", "CZ", "O1", "EEG 26", "LAT", "RAT")
    assert standard_names(labels, trained_on) == trained_on
    assert standard_names(labels, ["LAT-RAT"])[5:] == ("", "LAT", "RAT")


def test_a_bids_type_makes_a_lone_contact_an_electrode(tmp_path):
    edf(tmp_path / "sub-p/ieeg/sub-p_ieeg.edf", labels=["Fz", "Cz", "LH7", "Akku"])
    write(tmp_path / "sub-p/ieeg/sub-p_channels.tsv", "name\ttype\nLH7\tSEEG\nAkku\tEEG\n")
    assert Bids(root=str(tmp_path)).patient("p").channels == ("FZ", "CZ", "LH7")
