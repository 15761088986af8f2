"""Tiny recordings in each format, with the pauses and marks that a test asks for."""

import struct
from datetime import datetime, timedelta

import numpy as np

from seizure_lightning.sources import Folder

MORNING = datetime(2022, 5, 9, 8)
SCALP = ("Fp1", "F7", "Cz")
RATE_HZ = 10


def ramp(seconds, channels=3):
    """Each sample holds its own number, so a test can tell where a stretch was read from."""
    return np.repeat(np.arange(seconds * RATE_HZ, dtype="<i2")[:, None], channels, axis=1)


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def patient(folder, **settings):
    return Folder(root=str(folder.parent), **settings).patient(folder.name)


def edf(path, start=MORNING, labels=SCALP, marks=(), units=None, minutes=60, blanked=False):
    """EDF+ with records of a minute, every value 7. A mark is (onset_s, duration_s, text)."""
    texts = "".join(f"{at:+}\x15{length}\x14{text}\x14\0" for at, length, text in marks).encode()
    width, count = len(texts) // 2 + 10, len(labels) + 1
    date = "X" if blanked else start.strftime("%d-%b-%Y").upper()
    header = f"{0:<88}{f'Startdate {date} X X X':<80}{start:%d.%m.%y%H.%M.%S}{256 * (count + 1):<8}"
    header += f"{'EDF+C':<44}{minutes:<8}{60:<8}{count:<4}"
    header += "".join(f"{label:<16}" for label in (*labels, "EDF Annotations")) + " " * 80 * count
    header += "".join(f"{unit:<8}" for unit in (*(units or ["uV"] * len(labels)), ""))
    header += "".join(f"{limit:<8}" * count for limit in (-999, 999, -999, 999)) + " " * 80 * count
    header += f"{60:<8}" * len(labels) + f"{width:<8}" + " " * 32 * count
    signal = np.full(60 * len(labels), 7, "<i2").tobytes()
    records = (
        signal + (b"+%d\x14\x14\0" % (60 * i) + texts * (i == 0)).ljust(2 * width, b"\0")
        for i in range(minutes)
    )
    return write(path, header.encode("latin-1") + b"".join(records))


def brainvision(path, segments=((0, MORNING),), marks=(), unit="µV", seconds=100):
    """A segment is (its first second of samples, its date or None)."""
    marker_file = path.with_suffix(path.suffix.replace("hdr", "mrk"))
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={path.stem}.eeg\n"
    lines = [
        f"New Segment,,{at * RATE_HZ + 1},1,0,{f'{date:%Y%m%d%H%M%S%f}' if date else ''}"
        for at, date in segments
    ]
    lines += [f"Comment,{text},{at * RATE_HZ + 1},{n * RATE_HZ or 1},0" for at, n, text in marks]
    write(
        marker_file,
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
        + "".join(f"Mk{i}={line}\n" for i, line in enumerate(lines, 1)),
    )
    write(path.with_suffix(".eeg"), ramp(seconds, 3 + (path.suffix == ".ahdr")).tobytes())
    return write(
        path,
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}"
        f"MarkerFile={marker_file.name}\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels=3\nSamplingInterval={10**6 // RATE_HZ}\n[Binary Infos]\n"
        "BinaryFormat=INT_16\n[Channel Infos]\n"
        f"Ch1=Fp1,,1,µV\nCh2=F7,,1,µV\nCh3=Cz,,1,{unit}\n",
    )


def persyst(path, segments=((0, MORNING),), marks=(), wraps=False):
    midnight = segments[0][1].replace(hour=0, minute=0, second=0)
    times = [(at * RATE_HZ, (date - midnight).total_seconds()) for at, date in segments]
    write(path.with_suffix(".dat"), ramp(100).tobytes())
    return write(
        path,
        f"[FileInfo]\nFile={path.stem}.dat\nSamplingRate={RATE_HZ}\nCalibration=1\n"
        "WaveformCount=3\nDataType=0\n[Patient]\nSex=\nHand=\nBirthDate=01/01/1980\n"
        f"TestDate={segments[0][1]:%m/%d/%Y}\nTestTime={segments[0][1]:%H:%M:%S}\n"
        "[ChannelMap]\nFp1-Ref=1\nF7-Ref=2\nCz-Ref=3\n[SampleTimes]\n"
        + "".join(f"{at}={time_s % 86400 if wraps else time_s}\n" for at, time_s in times)
        + "[Comments]\n"
        + "".join(f"{at},{length},0,65543,{text}\n" for at, length, text in marks),
    )


def nihon(path, segments=((0, MORNING),), marks=()):
    version, control = b"EEG-1100A V01.00", 0x400
    content = bytearray(0x17FE)
    content[:16] = content[0x81:0x91] = version
    struct.pack_into("<BI", content, 0x91, 1, control)
    content[control + 17] = len(segments)
    ends = [at for at, _ in segments[1:]] + [100]
    for block, ((at, date), end) in enumerate(zip(segments, ends, strict=True)):
        struct.pack_into("<I", content, control + 18 + 20 * block, len(content))
        digits = bytes.fromhex(f"{date:%y%m%d%H%M%S}")
        content += struct.pack("<B19x6sHI6xB", 1, digits, RATE_HZ, 10 * (end - at), 4)
        content += b"".join(struct.pack("B9x", number) for number in (0, 10, 17, 26))
        steps = np.round(ramp(100, 5)[at * RATE_HZ : end * RATE_HZ] * 10.24) + 0x8000
        content += steps.astype("<u2").tobytes()
    log = bytearray(0x400)
    log[:16] = version
    struct.pack_into("<BI", log, 0x91, 1, len(log))
    log += struct.pack("x16sxBx", version, len(marks))
    for at, _, text in marks:
        log += struct.pack("20s25s", text.encode(), b"00%02d%02d" % divmod(at, 60))
    write(path.with_suffix(".LOG"), bytes(log))
    return write(path, bytes(content))


def epilepsiae(path, start=MORNING, seconds=100, sample_bytes=2):
    write(
        path.with_suffix(".head"),
        f"start_ts={start.isoformat(' ', 'milliseconds')}\nnum_samples={100 * RATE_HZ}\n"
        f"sample_freq={RATE_HZ}\nconversion_factor=1\nnum_channels=4\n"
        f"elec_names=[FP1,F7,CZ,ECG]\nsample_bytes={sample_bytes}\n",
    )
    return write(path, ramp(seconds, 4).tobytes())


def mne_raw(marks=(), seconds=100):
    import mne

    info = mne.create_info(list(SCALP), RATE_HZ, "eeg")
    raw = mne.io.RawArray(ramp(seconds).T * 1e-6, info, verbose="error")
    return raw.set_annotations(mne.Annotations(*zip(*marks, strict=True))) if marks else raw


def fif(path, marks=()):
    path.parent.mkdir(parents=True, exist_ok=True)
    mne_raw(marks).save(path, verbose="error")
    return path


def eeglab(path, marks=()):
    from eeglabio.raw import export_set

    path.parent.mkdir(parents=True, exist_ok=True)
    onsets, durations, texts = zip(*marks, strict=True) if marks else ((), (), ())
    events = [list(texts), np.array(onsets), np.array(durations)] if marks else None
    export_set(str(path), ramp(100).T * 1e-6, RATE_HZ, list(SCALP), annotations=events)
    return path


def later(**duration):
    return MORNING + timedelta(**duration)
