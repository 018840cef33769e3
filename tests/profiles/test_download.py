import gzip
import socket
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from feederplan.errors import InputError
from feederplan.profiles import download as module

BODY = b"time,wind\n" * 50


def reply(body=BODY, status=200, delay=0.0, drip=0.0, **headers):
    def send(handler):
        time.sleep(delay)
        handler.send_response(status)
        for name, value in {"Content_Length": len(body), **headers}.items():
            if value is not None:
                handler.send_header(name.replace("_", "-"), str(value))
        handler.end_headers()
        for start in range(0, len(body), 10):
            handler.wfile.write(body[start : start + 10])
            time.sleep(drip)

    return send


@pytest.fixture
def site(monkeypatch, tmp_path):
    """A loopback server that gives `replies` in turn, and then repeats the last."""
    state = SimpleNamespace(replies=[], requests=0, pauses=[], target=tmp_path / "wind.csv")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.requests += 1
            with suppress(ConnectionError):
                state.replies[min(state.requests, len(state.replies)) - 1](self)

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(module, "time", SimpleNamespace(sleep=state.pauses.append, monotonic=time.monotonic))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        state.url = f"http://127.0.0.1:{server.server_port}/wind.csv"
        yield state
        server.shutdown()


@pytest.mark.parametrize(
    ("replies", "pauses"),
    [
        ([reply()], []),
        ([reply(gzip.compress(BODY), Content_Encoding="gzip")], []),
        ([reply(b"", 302, Location="/moved.csv"), reply()], []),
        ([reply(status=503), reply(BODY[:90], Content_Length=len(BODY)), reply(status=429), reply()], [1, 2, 4]),
    ],
)
def test_file_arrives_whole(site, replies, pauses):
    site.replies = replies
    module.download(site.url, site.target)
    assert (site.target.read_bytes(), site.pauses) == (BODY, pauses)


@pytest.mark.parametrize(
    ("answer", "options", "message", "requests"),
    [
        (reply(status=404), {}, "404", 1),
        (reply(status=500), {}, "2 attempts.*500", 2),
        (reply(Content_Length=9000), {}, "cut short", 2),
        (reply(b"5\r\ntime,\r\n", Content_Length=None, Transfer_Encoding="chunked"), {}, "cut short", 2),
        (reply(b"\n<!DOCTYPE html><title>Sign in</title>"), {}, "web page", 1),
        (reply(b""), {}, "empty", 1),
        (reply(), {"max_bytes": 99}, "larger than 99", 1),
        (reply(Content_Length=None), {"max_bytes": 99}, "larger than 99", 1),
        (reply(delay=1), {"timeout_s": 0.3}, "silent", 2),
        (reply(drip=0.05), {"deadline_s": 0.1}, "too slow", 1),
    ],
)
def test_failure_names_the_cause_and_keeps_the_old_file(site, answer, options, message, requests):
    site.replies = [answer]
    site.target.write_text("old")
    with pytest.raises(InputError, match=message):
        module.download(site.url, site.target, attempts=2, **options)
    assert [(path.name, path.read_text()) for path in site.target.parent.iterdir()] == [("wind.csv", "old")]
    assert site.requests == requests


def test_refused_connection_is_reported_without_secrets(site):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="connection failed") as caught:
            module.download(f"http://me:secret@127.0.0.1:{unanswered.getsockname()[1]}/a?key=secret", site.target)
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize("url", ["wind.csv", "http://", "http://[x"])
def test_invalid_address(tmp_path, url):
    with pytest.raises(InputError, match="not a valid"):
        module.download(url, tmp_path / "wind.csv")
