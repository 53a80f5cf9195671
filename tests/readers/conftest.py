import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from torchminimax import read_network


@pytest.fixture
def write(tmp_path):
    def write(content, name="edges.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read(write):
    """Read a network from a file with the given content."""
    return lambda content, name="edges.csv", **options: read_network(write(content, name), **options)


class Handler(BaseHTTPRequestHandler):
    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        self.server.requests.append((self.path, body))
        self.server.agents.append(self.headers["User-Agent"])
        queue = self.server.answers.get(self.path.partition("?")[0], [(404, b"", {})])
        status, content, headers = queue.pop(0) if len(queue) > 1 else queue[0]
        if status is None:
            self.server.closing.wait(5)
            return
        self.send_response(status)
        for name, value in {"Content-Length": len(content), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = answer

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    """A loopback web server, the only address that the test can reach, and an empty cache.

    `answers` maps a path to its (status, content, headers) in turn; the last repeats. Status None hangs.
    """
    monkeypatch.setattr(socket, "getfqdn", lambda host: host)
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.answers, server.requests, server.closing = {}, [], threading.Event()
    server.agents = []
    server.url = f"http://127.0.0.1:{server.server_port}"
    look_up = socket.getaddrinfo

    def only_the_server(host, port, *arguments, **options):
        assert (host, port) == server.server_address
        return look_up(host, port, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_the_server)
    monkeypatch.setattr(
        socket, "gethostbyname", lambda host: only_the_server(host, server.server_port)[0][4][0]
    )
    monkeypatch.setenv("TORCHMINIMAX_NOMINATIM_URL", server.url)
    monkeypatch.setenv("TORCHMINIMAX_OVERPASS_URL", server.url + "/api")
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("TORCHMINIMAX_CACHE", str(tmp_path / "cache"))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.closing.set()
    server.shutdown()
    server.server_close()
