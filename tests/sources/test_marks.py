from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from seizure_lightning import UserError
from seizure_lightning.sources import Bids
from seizure_lightning.sources.marks.meaning import Role, Words, meaning
from tests.sources.exports import edf, later, patient, write

TEXTS = {
    Role.START: "sz onset|Seizure Start|SZ_BEGIN|SeizureOnset|seizure #2 onset|Sz1 start|sz on"
    "|onset of seizure|Comment/EEG sz start|ictal onset LA1-3|seizure: onset|Seizure (start)"
    "|clinical seizure begins|focal onset seizure|start seizure 3|sz onset, no jerking",
    Role.END: "sz offset|seizure ends|SZEND|end of seizure|seizure over|sz off|Seizure - stop"
    "|EEG seizure 2 end|ictal offset|sz end, patient confused|seizure stopped by midazolam"
    "|seizure end / postictal|seizure is over|sz_offset|endOfSeizure",
    Role.SEIZURE: "Seizure|SZ|sz_foc_ia_m_hyperkinetic|sz_gen_m_tonicClonic|fnsz|ictal|seizure 4"
    "|seizure with no motor signs|non-convulsive seizure|Seizure, not responding|BAD_seizure"
    "|focal impaired awareness seizure|seizure without clinical signs|SZ EVENT # (EEG SZ)"
    "|subclinical seizure (left temporal)|jerking stops, seizure|seizure no clinical signs"
    "|seizure over left temporal|seizure during sleep|Seizure II|seizure B",
    Role.UNCLEAR: "seizure?|possible seizure|ictal rhythm spreads|r/o seizure|seizure not over"
    "|patient reports seizure|@SeizureDetected|seizure: no"
    "|seizure without EEG correlate|waiting for seizure onset|seizure start/end|seizure continues",
    Role.HINT: "no seizure|not a seizure|post-ictal|postictal|pre ictal|seizure-free|non-seizure"
    "|seizure button|non-epileptic seizure|no clinical seizure|seizure onset zone|aura|Anfall"
    "|anti-seizure medication|EEG onset|pseudoseizure|status epilepticus",
    Role.OTHER: "eyes closed|inter-ictal spike|interictal|impd|bckg|size|photic stop|Szabo visits",
}


@pytest.mark.parametrize("role", TEXTS)
def test_what_texts_mean_in_any_letter_case(role):
    texts = [spell(x) for x in TEXTS[role].split("|") for spell in (str, str.upper, str.swapcase)]
    assert [text for text in texts if meaning(text, Words())[0] is not role] == []


@pytest.mark.parametrize(
    ("text", "role"),
    [
        ("Crise 2 DÉBUT", Role.START),
        ("Comment/crise_debut", Role.START),
        ("crise debut (temporale)", Role.START),
        ("FIN de la crise", Role.END),
        ("発作", Role.START),
        ("S 11", Role.START),
        ("S 12", Role.OTHER),
        ("crise debut?", Role.UNCLEAR),
        ("pas de crise debut", Role.UNCLEAR),
        ("seizure onset", Role.HINT),
    ],
)
def test_a_sites_own_words(text, role):
    assert meaning(text, Words(("crise debut", "発作", "s 11"), ("fin *",)))[0] is role


def in_edf(root, marks, **settings):
    edf(root / "p" / "a.edf", marks=marks)
    return patient(root / "p", **settings)


def in_bids(root, marks, **settings):
    edf(root / "sub-p/ieeg/sub-p_ieeg.edf")
    rows = "".join(f"{at}\t{length or 'n/a'}\t{text}\n" for at, length, text in marks)
    write(root / "sub-p/ieeg/sub-p_events.tsv", f"onset\tduration\ttrial_type\n{rows}")
    return Bids(root=str(root), **settings).patient("p")


def points(text):
    return [(int(at), 0, rest) for at, rest in (x.split(" ", 1) for x in text.split("; "))]


@pytest.mark.parametrize("read", [in_edf, in_bids])
@pytest.mark.parametrize(
    ("marks", "seizures", "note"),
    [
        (points("600 sz onset; 620 ictal rhythm spreads; 700 sz over"), [(600, 700)], ""),
        (points("600 EEG sz onset; 615 clinical sz onset; 690 sz end"), [(600, 690)], "clinical"),
        (points("600 sz onset; 660 clinical sz end; 690 EEG sz end"), [(600, 690)], "EEG sz end"),
        (points("60 sz 1 start; 90 sz 2 start; 99 sz 2 end"), [(60, 60), (90, 99)], "no end"),
        (points("60 sz start; 90 sz end; 90 sz start; 99 sz end"), [(60, 90), (90, 99)], ""),
        (points("600 sz onset; 650 offset"), [(600, 650)], '"offset"'),
        (points("600 seizure; 2000 seizure"), [(600, 600), (2000, 2000)], "no end"),
        (points("600 sz start; 660 sz end; 2000 aura"), [(600, 660)], '"aura"'),
        (points("600 onset; 660 offset; 900 eyes shut"), [], '"onset", "offset", "eyes shut"'),
        ([(600, 1, "sz onset"), (1500, 1, "sz offset")], [(600, 1500)], ""),
        ([(600, 60, "seizure"), (610, 70, "focal sz")], [(600, 680)], "focal sz"),
        ([(600, 60, "seizure"), *points("600 sz onset; 660 sz end")], [(600, 660)], ""),
        ([(600, 9, "sz onset"), (620, 9, "sz onset")], [(600, 609), (620, 629)], ""),
    ],
)
def test_marks_pair_up(tmp_path, read, marks, seizures, note):
    found = read(tmp_path, marks)
    notes = " ".join(each for each in found.notes if "has no seizures.csv" not in each)
    assert list(found.seizures) == seizures
    assert note in notes if note else not notes
    assert {x.name for x in found.account if x.kind == "annotations"} == {x[2] for x in marks}


@pytest.mark.parametrize(("read", "place"), [(in_edf, r"a\.edf, at"), (in_bids, r"tsv, line \d")])
@pytest.mark.parametrize(
    ("marks", "message"),
    [
        (points("600 sz start; 660 sz end; 900 sz end"), "has no start"),
        ([(600, 60, "seizure"), (3000, 0, "sz end")], "has no start"),
        (points("600 sz 1 start; 660 sz 2 end"), "has no start"),
        (points("600 sz start; 2000 sz start; 2060 sz end"), "one seizure or two"),
        (points("600 possible seizure"), 'unclear.*"possible seizure"'),
        (points("40000 seizure"), "lies outside"),
        ([(60, 7200, "seizure")], "120 min.*max_seizure_min"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_place(tmp_path, read, place, marks, message):
    with pytest.raises(UserError, match=message) as refusal:
        read(tmp_path, marks)
    assert refusal.match(place)


def test_status_epilepticus_can_be_accepted(tmp_path):
    assert in_edf(tmp_path, [(60, 9000, "seizure")], max_seizure_min=180).seizures == ((60, 9060),)
    write(tmp_path / "p" / "seizures.tsv", "file\tonset_s\toffset_s\na.edf\t60\t9060\n")
    assert patient(tmp_path / "p", max_seizure_min=180).seizures == ((60, 9060),)
    with pytest.raises(UserError, match=r"seizures\.tsv, line 2.*max_seizure_min"):
        patient(tmp_path / "p")


def test_own_words_settle_an_unclear_text(tmp_path):
    found = in_edf(tmp_path, points("60 Sz onset; 90 sz end; 2000 sz?"), onset_marks=["SZ ONSET"])
    assert found.seizures == ((60, 90),)
    assert '"sz?"' in found.notes[-1]


@pytest.mark.parametrize(
    ("first", "second"),
    [((3570, 0, "sz onset"), (40, 0, "sz offset")), ((3570, 30, "seizure"), (0, 40, "seizure"))],
)
def test_a_seizure_goes_on_in_the_next_file(tmp_path, first, second):
    edf(tmp_path / "b.edf", marks=[first])
    edf(tmp_path / "a.edf", later(hours=1), marks=[second])
    assert patient(tmp_path).seizures == ((3570, 3640),)


def test_a_marked_seizure_that_the_list_lacks_is_named(tmp_path):
    edf(tmp_path / "a.edf", marks=[(60, 9, "seizure 1"), (3000, 9, "seizure 2")])
    write(tmp_path / "seizures.csv", "file,onset_s,offset_s\na.edf,61,70\n")
    (note,) = patient(tmp_path).notes
    assert "seizure 2" in note
    assert "seizure 1" not in note


starts, ends = (st.sampled_from(TEXTS[role].split("|")[:4]) for role in (Role.START, Role.END))
chatter = st.sampled_from(f"{TEXTS[Role.OTHER]}|{TEXTS[Role.HINT]}".split("|"))


@given(st.data(), st.sets(st.integers(0, 3500), max_size=12).map(sorted))
def test_seizures_come_back_however_they_are_written(tmp_path, data, times):
    seizures, marks = list(zip(times[::2], times[1::2], strict=False)), []
    for onset, end in seizures:
        if end - onset > 2 and data.draw(st.booleans()):
            marks.append((onset, end - onset, "seizure"))
        else:
            marks += [(onset, 0, data.draw(starts)), (end, 0, data.draw(ends))]
        remark = data.draw(st.sampled_from(TEXTS[Role.UNCLEAR].split("|")))
        marks.append((data.draw(st.integers(onset, end)), 0, remark))
    marks += data.draw(st.lists(st.tuples(st.integers(0, 3600), st.just(0), chatter), max_size=4))
    assert list(in_edf(tmp_path, data.draw(st.permutations(marks))).seizures) == seizures


any_text = st.sampled_from("|".join(TEXTS[x] for x in list(TEXTS)[:4]).split("|"))


@given(st.lists(st.tuples(st.integers(0, 900), st.sampled_from([0, 0, 1, 40]), any_text)))
def test_no_mark_is_lost_in_silence(tmp_path, marks):
    with suppress(UserError):
        found = in_edf(tmp_path, marks)
        for at, _, text in marks:
            inside = any(onset <= at <= end for onset, end in found.seizures)
            assert inside or f'"{text}"' in " ".join(found.notes)
