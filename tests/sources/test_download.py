import pytest

from tests.sources.mirror import serving

FILES = {
    "RECORDS": b"list",
    "chb01/chb01_01.edf": b"one" * 1000,
    "chb01/chb01_02+.edf": b"two" * 1000,
    "chb02/chb02_01.edf": b"other",
}


@pytest.fixture
def mirror(tmp_path):
    with serving(tmp_path / "mirror", FILES) as server:
        server.words = ["download", "--url", server.url, "--root", tmp_path / "data", "--patients"]
        yield server


def test_chosen_cases_are_fetched_once_and_mended(cli, mirror, tmp_path):
    assert cli.json(*mirror.words, "[chb01]")["fetched"] == list(FILES)[:3]
    (tmp_path / "data" / "chb01" / "chb01_01.edf").write_bytes(b"damaged")
    assert cli.json(*mirror.words, "[chb01]")["fetched"] == ["chb01/chb01_01.edf"]
    assert (tmp_path / "data/chb01/chb01_01.edf").read_bytes() == FILES["chb01/chb01_01.edf"]
    assert not [path for path in mirror.asked if "chb02" in path or "escape" in path]


def test_a_broken_transfer_leaves_no_part_and_the_next_run_goes_on(cli, mirror, tmp_path):
    mirror.cut_short.add("/chb01/chb01_02%2B.edf")
    assert "Run the same command again" in cli.error(*mirror.words, "[chb01]")
    assert [path.name for path in (tmp_path / "data" / "chb01").iterdir()] == ["chb01_01.edf"]
    mirror.cut_short.clear()
    assert cli.json(*mirror.words, "[chb01]")["fetched"] == ["chb01/chb01_02+.edf"]


def test_a_wrong_checksum_and_an_unknown_case_are_refused(cli, mirror, tmp_path):
    (mirror.folder / "chb02" / "chb02_01.edf").write_bytes(b"tampered")
    assert "checksum differs" in cli.error(*mirror.words, "[chb02]")
    assert not (tmp_path / "data" / "chb02" / "chb02_01.edf").exists()
    assert "no case chb99" in cli.error(*mirror.words, "[chb99]")


def test_retries_pause_for_longer_each_time_or_as_the_server_asks(cli, mirror):
    mirror.refusals += [(503, {}), (429, {"Retry-After": "30"}), (503, {})]
    assert cli.json(*mirror.words, "[chb02]")["fetched"] == ["RECORDS", "chb02/chb02_01.edf"]
    assert mirror.pauses_s == [1, 30, 16]


def test_a_missing_file_is_not_asked_for_again(cli, mirror):
    mirror.refusals.append((404, {}))
    assert "404" in cli.error(*mirror.words, "[chb02]")
    assert mirror.pauses_s == []
