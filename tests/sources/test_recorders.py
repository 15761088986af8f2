"""What recorders write and MNE misreads or refuses."""

import numpy as np
import pytest

from seizure_lightning import UserError
from seizure_lightning.features.cache import FrameCache
from seizure_lightning.sources import Folder
from tests.sources import exports
from tests.sources.exports import later, patient, write

IN_ORDER = "Fp1-Ref=1\nF7-Ref=2\nCz-Ref=3\n"


def changed(path, *changes, encoding="utf-8"):
    text = path.read_text("utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return write(path, text.encode(encoding))


def layout(path, *changes, header=b"", encoding="utf-8"):
    """Every sample of a channel is its place among them, from 1."""
    exports.persyst(path, marks=[(9, 9, "seizure, généralisée")])
    write(path.with_suffix(".dat"), header + np.tile(np.array([1, 2, 3], "<i2"), 1000).tobytes())
    return changed(path, *changes, encoding=encoding)


def values(path):
    file = Folder().open(path)
    return {name: file.read([row], 5, 6).item() for row, name in enumerate(file.channels) if name}


@pytest.mark.parametrize(
    ("change", "header", "expected"),
    [
        ((IN_ORDER, "Cz-Ref=3\nFp1-Ref=1\nF7-Ref=2\n"), 0, {"FP1": 1, "F7": 2, "CZ": 3}),
        ((IN_ORDER, "Fp1 = 2\nF7 = 3\nCz = 1\n"), 0, {"CZ": 1, "FP1": 2, "F7": 3}),
        ((IN_ORDER, "Fp1=3\nCz=1\n"), 0, {"CZ": 1, "FP1": 3}),
        (("DataType", "HeaderLength=4\nDataType"), 4, {"FP1": 1, "F7": 2, "CZ": 3}),
        (("DataType", "headerlength=601\nDataType"), 601, {"FP1": 1, "F7": 2, "CZ": 3}),
    ],
)
def test_persyst_channels_are_where_the_layout_says(tmp_path, change, header, expected):
    path = layout(tmp_path / "a.lay", change, header=b"\x7f" * header)
    assert values(path) == expected
    assert patient(tmp_path).recorded == ((0, 100),)


def test_a_plain_layout_reads_as_mne_does(tmp_path):
    import mne

    path = changed(exports.persyst(tmp_path / "a.lay"), ("Calibration=1", "Calibration=0.37"))
    theirs = mne.io.read_raw_persyst(path, verbose="error").get_data() * 1e6
    np.testing.assert_array_equal(Folder().open(path).read([0, 1, 2], 0, 1000), np.float32(theirs))


@pytest.mark.parametrize(("length", "misread"), [(0, False), (2, True)])
def test_what_was_made_from_a_misread_layout_is_not_reused(tmp_path, lab, length, misread):
    path = layout(tmp_path / "p/a.lay", ("DataType", f"HeaderLength={length}\nDataType"))
    (recording,) = patient(path.parent).recordings
    cache = FrameCache(tmp_path, Folder(), lab.experiment().features, ["CZ"])
    as_released = [path, path.with_suffix(".dat")]
    assert (list(cache.extractor.files(cache.source, recording)) != as_released) == misread


@pytest.mark.parametrize(
    "change",
    [
        ("File=a.dat", "File=D:\\EEG data\\A.DAT"),
        ("File=a.dat", "File=\\\\server\\a.dat"),
        ("BirthDate=01/01/1980\n", ""),
        ("Sex=\nHand=\n", "Last=Müller\nA line of history\n"),
        ("TestDate=05/09/2022", "TestDate=2022/05/09"),
        ("TestDate=05/09/2022", "TestDate=05/09/22"),
        ("\n", "\r\n"),
    ],
)
def test_a_layout_from_windows_is_read(tmp_path, change):
    path = layout(tmp_path / "a.lay", change, encoding="cp1252")
    found = patient(tmp_path)
    assert (found.seizures, Folder().open(path).start) == (((9, 18),), exports.MORNING)
    assert len(found.notes) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("Cz-Ref=3", "Cz-Ref=2"), "ChannelMap"),
        (("Cz-Ref=3", "Cz-Ref=4"), "ChannelMap"),
        (("Calibration=1\n", ""), "no Calibration"),
        (("DataType=0", "FileType=EDF90"), "FileType is EDF90"),
        (("9,9,0,", "9"), "damaged"),
    ],
)
def test_a_broken_layout_is_refused_with_its_fault(tmp_path, change, message):
    layout(tmp_path / "a.lay", change)
    with pytest.raises(UserError, match=rf"a\.lay.*{message}"):
        patient(tmp_path)


def eeglab_with_fdt(path, marks):
    from scipy.io import loadmat, savemat

    fields = loadmat(exports.eeglab(path, marks), appendmat=False)
    write(path.with_suffix(".fdt"), fields["data"].T.astype("<f4").tobytes())
    kept = {key: value for key, value in fields.items() if not key.startswith("__")}
    savemat(path, kept | {"data": path.with_suffix(".fdt").name}, appendmat=False)


@pytest.mark.parametrize("spell", [str.upper, str.lower, str.title])
@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("a.lay", exports.persyst),
        ("a.vhdr", exports.brainvision),
        ("a.set", exports.eeglab),
        ("a.set", eeglab_with_fdt),
        ("a.EEG", exports.nihon),
        ("a.fif.gz", exports.fif),
        ("a.data", lambda path, marks: exports.epilepsiae(path)),
    ],
)
def test_the_letter_case_of_file_names_does_not_matter(tmp_path, name, make, spell):
    make(tmp_path / name, marks=[(9, 0, "seizure")])
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_name(spell(path.name)))
    found = patient(tmp_path)
    assert found.seizures == ((9, 9),) * (name != "a.data")
    assert all(item.used for item in found.account if item.kind == "files")
    file = Folder().open(found.recordings[0].path)
    assert file.read([0], 7, 8).item() == pytest.approx(7, abs=0.1)
    assert {part.parent for part in file.parts()} == {tmp_path}
    assert "seizure_lightning-" not in " ".join(found.notes)


def test_brainvision_from_windows_is_read(tmp_path):
    path = exports.brainvision(tmp_path / "ü %" / "a.vhdr", marks=[(9, 9, "seizure (généralisée)")])
    ansi = ("Codepage=UTF-8", "Codepage=ANSI")
    changed(path.with_suffix(".vmrk"), ansi, encoding="cp1252")
    changed(path, ansi, ("File=a.", "File=C:\\Raw\\a."), encoding="cp1252")
    path.rename(path.with_name("renamed.vhdr"))
    assert patient(path.parent).seizures == ((9, 18),)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("crise généralisée", "cp1252"),
        ("pt\u2019s fit", "cp1252"),
        ("発作開始", "cp932"),
        ("発作開始", "utf-8"),
    ],
)
def test_a_nihon_kohden_log_in_any_encoding_keeps_its_seizure(tmp_path, text, encoding):
    log = exports.nihon(tmp_path / "a.EEG", marks=[(9, 0, "#" * 20)]).with_suffix(".LOG")
    write(log, log.read_bytes().replace(b"#" * 20, text.encode(encoding).ljust(20, b"\0")))
    assert patient(tmp_path, onset_marks=[text]).seizures == ((9, 9),)


def test_a_renamed_nihon_kohden_electrode_keeps_its_scale(tmp_path):
    path = exports.nihon(tmp_path / "a.EEG")
    write(path.with_suffix(".21E"), "[ELECTRODE]\n0000=AF3\n")
    assert values(path)["AF3"] == pytest.approx(5, abs=0.1)


def test_the_eeg_1200a_is_refused_by_name(tmp_path):
    path = exports.nihon(tmp_path / "a.EEG")
    write(path, path.read_bytes().replace(b"1100A", b"1200A"))
    with pytest.raises(UserError, match=r"a\.EEG is a Nihon Kohden EEG-1200A.*EDF\+"):
        patient(tmp_path)


@pytest.mark.parametrize(
    ("name", "make", "padded"),
    [("a.EEG", exports.nihon, "a.EEG"), ("a.set", eeglab_with_fdt, "a.fdt")],
)
def test_a_file_far_larger_than_what_was_read_is_named(tmp_path, name, make, padded):
    make(tmp_path / name, marks=[])
    exports.edf(tmp_path / "b.edf", later(hours=1))
    write(tmp_path / "recordings.csv", f"file,start_s\n{name},0\nb.edf,3600\n")
    assert " MB" not in " ".join(patient(tmp_path).notes)
    with (tmp_path / padded).open("ab") as file:
        file.write(bytes(10**6))
    assert f"{name} has 1.0 MB, and only 100 s" in " ".join(patient(tmp_path).notes)
