"""A stand-in for PhysioNet, on loopback."""

import hashlib
import os
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock


class Handler(SimpleHTTPRequestHandler):
    def copyfile(self, source, output):
        self.server.asked.append(self.path)
        output.write(source.read(100 if self.path in self.server.cut_short else None))

    def do_GET(self):
        if not self.server.refusals:
            return super().do_GET()
        status, headers = self.server.refusals.pop(0)
        self.send_response(status)
        for header in headers.items():
            self.send_header(*header)
        return self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def serving(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    sums = [f"{hashlib.sha256(content).hexdigest()} {name}\n" for name, content in files.items()]
    (folder / "SHA256SUMS.txt").write_text("".join(sums) + f"{'0' * 64} ../escape.edf\n")
    with (
        mock.patch.dict(os.environ, NO_PROXY="127.0.0.1"),
        mock.patch("seizure_lightning.sources.datasets.physionet.time") as clock,
        ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server,
    ):
        server.asked, server.cut_short, server.folder = [], set(), folder
        server.refusals, server.pauses_s = [], []
        clock.sleep = server.pauses_s.append
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
