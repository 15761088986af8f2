import struct

import numpy as np
import pytest

from seizure_lightning import UserError
from seizure_lightning.sources import Bids, Folder
from seizure_lightning.sources.account import account_document, brief_account
from tests.sources import exports
from tests.sources.exports import edf, later, patient, ramp, write


def gdf(path):
    def each(layout, value):
        return struct.pack(f"<{layout}", value) * 3

    header = struct.pack("<8s160x16sq44xqIII", b"GDF 1.25", b"2022050908000000", 1024, 100, 1, 1, 3)
    header += b"".join(name.encode().ljust(16) for name in exports.SCALP) + b" " * 240
    header += b"uV      " * 3 + each("d", -999) + each("d", 999) + each("q", -999) + each("q", 999)
    header += b" " * 240 + each("i", 10) + each("i", 3) + bytes(96)
    events = struct.pack("<BHxIIH", 1, 10, 1, 1, 768)
    return write(path, header + ramp(100).reshape(100, 10, 3).transpose(0, 2, 1).tobytes() + events)


def nedf(path):
    xml = (
        "<nedf><NEDFversion>1.4</NEDFversion>"
        "<NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer>"
        "<EEGSettings><TotalNumberOfChannels>1"
        "</TotalNumberOfChannels><EEGSamplingRate>10</EEGSamplingRate><EEGMontage><C>Cz</C>"
        "</EEGMontage><NumberOfRecordsOfEEG>1000</NumberOfRecordsOfEEG></EEGSettings></nedf>"
    )
    return write(path, xml.encode().ljust(10240, b"\0") + bytes(8200))


def blackrock(path):
    header = struct.pack(
        "<8sBBI272xII8HI", b"NEURALCD", 2, 3, 380, 3000, 30000, 2022, 5, 1, 9, 8, 0, 0, 0, 1
    )
    header += struct.pack("<2sH16s2x4h16s20x", b"CC", 1, b"Cz", -999, 999, -999, 999, b"uV")
    return write(path, header + struct.pack("<BII", 1, 0, 1000) + ramp(100, 1).tobytes())


def neuroscan(path):
    header, samples = bytearray(900), ramp(100, 1).tobytes()
    struct.pack_into("<H4xH", header, 370, 1, 10)
    struct.pack_into("<i18xi", header, 864, 1000, 975 + len(samples))
    channel = bytearray(b"Cz".ljust(75, b"\0"))
    struct.pack_into("<f8xf", channel, 59, 204.8, 1)
    return write(path, bytes(header + channel) + samples + struct.pack("<Bii", 2, 0, 0))


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("a.rec", lambda path: edf(path)),
        ("a.vhdr", exports.brainvision),
        ("a.ahdr", exports.brainvision),
        ("a.lay", exports.persyst),
        ("a.EEG", exports.nihon),
        ("a.set", exports.eeglab),
        ("a.data", exports.epilepsiae),
        ("a.fif", exports.fif),
        ("a.fif.gz", exports.fif),
        ("a.gdf", gdf),
        ("a.nedf", nedf),
        ("a.ns3", blackrock),
        ("a.cnt", neuroscan),
        ("a.nxe", lambda path: write(path, bytes(128 * 1450))),
    ],
)
def test_each_format_is_found_and_read(tmp_path, name, make):
    make(tmp_path / name)
    found = patient(tmp_path)
    (recording,) = found.recordings
    value = Folder().open(recording.path).read([recording.channels.index("CZ")], 7, 8)
    assert value == pytest.approx(0 if name in ("a.nedf", "a.nxe") else 7, abs=0.1)
    assert all(item.used for item in found.account if item.kind == "files")


def test_epilepsiae_keeps_milliseconds_and_its_faults_are_named(tmp_path):
    exports.epilepsiae(tmp_path / "a.data", seconds=60)
    exports.epilepsiae(tmp_path / "b.data", later(seconds=200.5))
    found = patient(tmp_path)
    assert (found.recorded, found.channels) == (((0, 60), (200.5, 300.5)), ("FP1", "F7", "CZ"))
    assert "a.data holds 60 s" in " ".join(found.notes)
    exports.epilepsiae(tmp_path / "a.data", sample_bytes=4)
    with pytest.raises(UserError, match=r"a\.data.*4 bytes"):
        patient(tmp_path)


@pytest.mark.parametrize(
    ("name", "make"),
    [("a.vhdr", exports.brainvision), ("a.lay", exports.persyst), ("a.set", exports.eeglab)],
)
def test_a_mark_that_mne_would_drop_is_refused(tmp_path, name, make):
    make(tmp_path / name, marks=[(5000, 5, "seizure")])
    with pytest.raises(UserError, match=f"lies outside {name}"):
        patient(tmp_path)


def test_events_with_no_type_column_are_read_by_their_other_columns(tmp_path):
    edf(tmp_path / "sub-p/eeg/sub-p_eeg.edf")
    rows = "onset\tvalue\n5\t320\n60\tsz onset\n90\tsz offset\n"
    write(tmp_path / "sub-p/eeg/sub-p_events.tsv", rows)
    found = Bids(root=str(tmp_path)).patient("p")
    assert found.seizures == ((60, 90),)
    assert found.notes == ("sub-p_events.tsv has no trial_type on line 2: no seizure is taken.",)


def test_every_file_is_in_the_account_and_what_may_matter_is_in_the_notes(tmp_path):
    folder = tmp_path / "p"
    edf(folder / "a.edf", labels=["Cz", "ECG"], marks=[(9, 9, "seizure"), (50, 0, "eyes shut")])
    edf(folder / "skipped.edf", later(hours=1))
    noted = ["night/EEG_7.TRC", "b.e", "Seizure list.xls", "c.edf.gz", "d.xyz", "orphan.vmrk"]
    quiet = [".DS_Store", "video.mp4", "letter.pdf", "~$seizures.xlsx"]
    for name in noted + quiet:
        write(folder / name, np.ones(9).tobytes())
    (folder / "linked").symlink_to(folder / "night")
    found = patient(folder, skip=["skipped*"])
    account, notes = account_document(found.account), " ".join(found.notes)
    left_out = {item["name"] for item in account["files"]["left_out"]}
    assert left_out == {*noted, *quiet, "linked", "skipped.edf"}
    assert {name for name in left_out if name in notes} == {*noted, "linked"}
    assert "Micromed files: export it as EDF+" in notes
    line = brief_account({"id": "p", "account": account})
    assert line.startswith("p uses 1 of 13 files, 1 of 2 channels, 1 of 2 annotation texts.")


def test_an_excluded_patient_keeps_an_account(tmp_path, cli):
    edf(tmp_path / "a" / "a.edf")
    write(tmp_path / "b" / "EEG_7.TRC", bytes(9))
    words = ["--source", "Folder", "--source.root", tmp_path, "--cache", tmp_path / ".cache"]
    excluded = cli.json("plan", "--config", "b2vit_demo", *words)["patients"][1]
    assert "EEG_7.TRC" in excluded["excluded"]
    assert [item["name"] for item in excluded["account"]["files"]["left_out"]] == ["EEG_7.TRC"]
