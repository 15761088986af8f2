import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

FILES = {
    "RECORDS": b"list",
    "chb01/chb01_01.edf": b"one" * 1000,
    "chb01/chb01_02+.edf": b"two" * 1000,
    "chb02/chb02_01.edf": b"other",
}


class Handler(SimpleHTTPRequestHandler):
    def copyfile(self, source, output):
        self.server.asked.append(self.path)
        output.write(source.read(100 if self.path in self.server.cut_short else None))

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    folder = tmp_path / "mirror"
    for name, content in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    sums = [f"{hashlib.sha256(content).hexdigest()} {name}\n" for name, content in FILES.items()]
    (folder / "SHA256SUMS.txt").write_text("".join(sums) + f"{'0' * 64} ../escape.edf\n")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        server.asked, server.cut_short, server.folder = [], set(), folder
        url = f"http://127.0.0.1:{server.server_port}"
        server.words = ["download", "--url", url, "--root", tmp_path / "data", "--patients"]
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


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
