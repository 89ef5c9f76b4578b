"""Real servers on loopback: S3 (moto), HTTP, FTP and Dask."""

import contextlib
import gzip
import json
import os
import re
import socket
import subprocess
import sys
import threading
import time
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

HOST = "127.0.0.1"


@contextlib.contextmanager
def serving(server):
    thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
    thread.start()
    try:
        yield server
    finally:
        server.shutdown()
        thread.join()
        server.server_close()


class S3:
    """`sent` counts the bytes of objects that were asked for."""

    def __init__(self):
        from moto.moto_server.werkzeug_app import create_backend_app
        from werkzeug.serving import WSGIRequestHandler, make_server

        class Quiet(WSGIRequestHandler):
            def log(self, *_):
                pass

        self.sent, self.down, moto = 0, lambda request: False, create_backend_app("s3")

        def counting(request, respond):
            def counted(status, headers, *rest):
                if request["REQUEST_METHOD"] == "GET":
                    self.sent += int({k.lower(): v for k, v in headers}.get("content-length", 0))
                return respond(status, headers, *rest)

            if self.down(request):
                request["werkzeug.socket"].shutdown(socket.SHUT_RDWR)
            return moto(request, counted)

        self.server = make_server(HOST, 0, counting, threaded=True, request_handler=Quiet)
        self.endpoint = f"http://{HOST}:{self.server.port}"

    def environment(self, folder):
        """With these, no client looks anywhere but at this server."""
        return {
            "AWS_ENDPOINT_URL": self.endpoint,
            "FSSPEC_S3_ENDPOINT_URL": self.endpoint,
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_ACCESS_KEY_ID": "made-up-id",
            "AWS_SECRET_ACCESS_KEY": "made-up-key",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_CONFIG_FILE": str(folder / "none"),
            "AWS_SHARED_CREDENTIALS_FILE": str(folder / "none"),
            "BOTO_CONFIG": str(folder / "none"),
        }


class _Files(SimpleHTTPRequestHandler):
    """Serves a folder in the server's `manner`."""

    def log_message(self, *_):
        pass

    def do_HEAD(self):
        self.do_GET()

    def do_GET(self):
        manner, url = self.server.manner, urlsplit(self.path)
        path = Path(self.directory, unquote(url.path).lstrip("/"))
        if chosen := re.search(r"file=([\w.]+)", url.query):
            path = Path(self.directory, chosen[1])
        if isinstance(manner, int):
            self.send_error(manner)
        elif path.is_file():
            with contextlib.suppress(ConnectionError):
                self._send(path.read_bytes(), manner, path.stat().st_mtime_ns)
        elif self.command == "GET":
            super().do_GET()
        else:
            super().do_HEAD()

    def _send(self, content, manner, version):
        headers = {"ETag": f'"{version}"', "Content-Type": "application/octet-stream"}
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        status = 200
        if manner == "compressing" and "gzip" in self.headers.get("Accept-Encoding", ""):
            content, headers["Content-Encoding"] = gzip.compress(content, 1), "gzip"
        if asked and manner in ("ranges", "short ranges", "compressing"):
            first, last = int(asked[1]), min(int(asked[2]), len(content) - 1)
            last = min(last, first + 99_999) if manner == "short ranges" else last
            headers["Content-Range"] = f"bytes {first}-{last}/{len(content)}"
            status, content = 206, content[first : last + 1]
        if manner == "claims ranges":
            headers["Accept-Ranges"] = "bytes"
        if manner != "no length":
            headers["Content-Length"] = len(content)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(content[: len(content) // 2] if manner == "breaks off" else content)


@contextlib.contextmanager
def http_server(folder, manner="ranges"):
    """`manner` is how files are sent, or the status that every request gets."""
    server = ThreadingHTTPServer((HOST, 0), lambda *call: _Files(*call, directory=folder))
    server.manner, server.host = manner, f"{HOST}:{server.server_port}"
    with serving(server):
        yield server


@contextlib.contextmanager
def ftp_server(folder, user, password):
    """Gives the host and port."""
    # In a process of its own, because it changes the working directory.
    program = f"""
import logging, sys
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.servers import FTPServer
logging.basicConfig(level=logging.CRITICAL)
FTPHandler.authorizer, FTPHandler.auth_failed_timeout = DummyAuthorizer(), 0.001
FTPHandler.authorizer.add_user(*sys.argv[1:], perm="elradfmw")
server = FTPServer(({HOST!r}, 0), FTPHandler)
print(server.address[1], flush=True)
server.serve_forever()
"""
    command = [sys.executable, "-c", program, user, password, folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield f"{HOST}:{int(process.stdout.readline())}"
        finally:
            process.kill()


class _Dask:
    def __init__(self, folder):
        self.folder, self.card, self.processes = folder, folder / "scheduler.json", []

    def _start(self, *arguments, environment=(), prelude=""):
        common = ["--scheduler-file", self.card, "--host", HOST, "--no-dashboard"]
        common += ["--dashboard-address", f"{HOST}:0"]
        program = f"{prelude}\nfrom dask.__main__ import main\nmain()"
        with (self.folder / "log").open("ab") as log:
            self.processes.append(
                subprocess.Popen(
                    [sys.executable, "-c", program, *arguments, *common],
                    cwd=self.folder,
                    stderr=log,
                    env=os.environ | dict(environment),
                )
            )
        return self.processes[-1]

    def start_scheduler(self):
        self.scheduler = self._start("scheduler", "--port", "0")
        deadline = time.monotonic() + 120
        while not (self.card.exists() and self.card.read_text().endswith("}")):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        self.address = json.loads(self.card.read_text())["address"]

    def add_worker(self, **how):
        """`prelude` is Python that runs first, and `environment` is laid over this one."""
        return self._start("worker", "--nthreads", "1", "--no-nanny", **how)


@contextlib.contextmanager
def dask_cluster(folder):
    """A scheduler with no workers yet. All that they log is in the folder's file `log`."""
    cluster = _Dask(folder)
    try:
        cluster.start_scheduler()
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()
