"""A stand-in for W&B's server, on loopback, that the real client talks to.

It keeps the rules that matter to us: history can only grow, the id of a deleted run is refused,
and a wrong key gets 401. Its answers follow what the client's queries ask for.
"""

import base64
import gzip
import json
import os
import re
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, unquote

KEY = "k" * 40
ENTITY = "lab"


@dataclass
class StoredRun:
    fields: dict = field(default_factory=dict)
    lines: dict = field(default_factory=dict)
    summary: dict = field(default_factory=dict)
    files: dict = field(default_factory=dict)
    finished: bool = False

    @property
    def config(self):
        stored = json.loads(self.fields.get("config", "{}"))
        return {key: x["value"] for key, x in stored.items() if key != "_wandb"}

    @property
    def history(self):
        return [json.loads(self.lines[offset]) for offset in sorted(self.lines)]

    def table(self, name):
        table = json.loads(self.files[self.summary[name]["path"]])
        return [dict(zip(table["columns"], row, strict=True)) for row in table["data"]]


class StandIn(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.lock = threading.Lock()
        self.runs, self.views, self.deleted, self.requests = {}, {}, set(), []
        self.status_for = lambda operation: 200

    def handle_error(self, *_):
        with suppress(ConnectionError):  # a client that gave up
            raise

    def environment(self, home):
        """Keeps a client's files in `home`, and whatever it might send on this server."""
        folders = ("WANDB_CONFIG_DIR", "WANDB_DATA_DIR", "WANDB_CACHE_DIR", "WANDB_DIR")
        addresses = ("WANDB_BASE_URL", "WANDB__STATS_COREWEAVE_METADATA_BASE_URL")
        return {
            **dict.fromkeys((*folders, "HOME", "USERPROFILE"), str(home)),
            **dict.fromkeys((*addresses, "HTTP_PROXY", "HTTPS_PROXY"), self.url),
            "NETRC": str(home / "netrc"),
            "NO_PROXY": "127.0.0.1",
            "WANDB_ERROR_REPORTING": "false",
        }

    def point(self, monkeypatch, home):
        """In place of the user's own W&B settings."""
        home.mkdir()
        for name in [x for x in os.environ if x.startswith("WANDB_") or x.endswith("_proxy")]:
            monkeypatch.delenv(name)
        for name, value in self.environment(home).items():
            monkeypatch.setenv(name, value)

    def shown(self):
        """What each current run holds, without W&B's clocks and its names for files."""
        return {
            run.fields["displayName"]: {
                "fields": [run.fields[key] for key in ("groupName", "jobType", "tags")],
                "config": run.config,
                "history": list(map(_ours, run.history)),
                "summary": {
                    key: run.table(key) if isinstance(value, dict) else value
                    for key, value in _ours(run.summary).items()
                },
            }
            for run in self.runs.values()
            if run.config.get("current", True)
        }

    def of_type(self, job_type):
        return [run for run in self.runs.values() if run.fields["jobType"] == job_type]

    def answer(self, operation, given):
        if operation == "UpsertBucket":
            return self._upsert(given)
        if operation == "RunResumeStatus":
            return {"model": {"bucket": self._resumed(given["name"])}}
        if operation == "CreateRunFiles":
            files = [
                {"name": name, "uploadUrl": f"{self.url}/upload/{given['run']}/{quote(name)}"}
                for name in given["files"]
            ]
            return {"createRunFiles": {"runID": given["run"], "uploadHeaders": [], "files": files}}
        if operation == "CreateArtifact":  # as for content that the server already has
            return {"createArtifact": {"artifact": {"id": "artifact", "state": "COMMITTED"}}}
        if operation == "ArtifactType":
            return {"project": None}
        if operation == "UpsertView2":
            self.views[given["name"]] = given
            return {"upsertView": {"view": {"id": given["name"], "name": given["name"]}}}
        viewer = {"id": "user", "entity": ENTITY, "username": "user", "teams": {"edges": []}}
        return {"viewer": viewer, "serverInfo": {"features": []}}

    def stream(self, name, body):
        run, files = self.runs[name], body.get("files", {})
        if history := files.get("wandb-history.jsonl"):
            run.lines = dict(enumerate(history["content"], history["offset"])) | run.lines
        if summary := files.get("wandb-summary.json"):
            run.summary = json.loads(summary["content"][-1])
        run.finished = bool(body.get("complete"))

    def _upsert(self, given):
        name = given.get("name") or given["id"]
        run = self.runs.setdefault(name, StoredRun())
        run.fields |= {key: value for key, value in given.items() if value is not None}
        project = {"name": run.fields["project"], "entity": {"name": ENTITY}}
        bucket = {"id": name, "name": name, "project": project, "historyLineCount": len(run.lines)}
        return {"upsertBucket": {"bucket": bucket | {"displayName": run.fields["displayName"]}}}

    def _resumed(self, name):
        run = self.runs.get(name)
        return run and {
            "id": name,
            "name": name,
            "config": run.fields["config"],
            "tags": run.fields.get("tags"),
            "summaryMetrics": json.dumps(run.summary),
            "historyLineCount": len(run.lines),
            "historyTail": json.dumps([json.dumps(row) for row in run.history[-1:]]),
            "eventsLineCount": 0,
            "logLineCount": 0,
            "eventsTail": "[]",
            "wandbConfig": '{"t": {}}',
        }


def _ours(values):
    return {key: value for key, value in values.items() if not key.startswith("_")}


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body, server = self._body(), self.server
        if self.path == "/graphql":
            request = json.loads(body)
            operation = re.search(r"(?:query|mutation)\s+(\w+)", request["query"])[1]
        else:
            operation = self.path.rpartition("/")[2]
        if not self._admitted(operation, body):
            return
        key = base64.b64decode(self.headers.get("Authorization", "")[6:]).partition(b":")[2]
        with server.lock:
            if key != KEY.encode():
                self._reply(401, {"errors": [{"message": "user is not logged in"}]})
            elif operation == "file_stream":
                server.stream(self.path.split("/")[-2], json.loads(body))
                self._reply(200, {})
            elif self.path != "/graphql":
                self._reply(404, {})
            elif (given := request.get("variables") or {}).get("name") in server.deleted and (
                operation == "UpsertBucket"
            ):
                message = (
                    f"run {given['name']} was previously created and deleted; try a new run id"
                )
                self._reply(409, {"errors": [{"message": message}]})
            else:
                self._reply(200, {"data": server.answer(operation, given)})

    def do_PUT(self):
        body = self._body()
        if self._admitted("upload", body):
            _, _, name, path = self.path.split("/", 3)
            self.server.runs[name].files[unquote(path)] = body
            self._reply(200, {})

    def _admitted(self, operation, body):
        self.server.requests.append((operation, body))
        if (status := self.server.status_for(operation)) != 200:
            self._reply(status, {})
        return status == 200

    def _body(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        return gzip.decompress(body) if self.headers.get("Content-Encoding") == "gzip" else body

    def _reply(self, status, document):
        content = json.dumps(document).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    with StandIn() as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
