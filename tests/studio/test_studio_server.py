"""The studio as a process: who may talk to it, what it takes, and what it leaves behind."""

import json
import os
import re
import signal
import socket
import sys
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import quote, urlsplit

import pytest

from dithercodec.studio.answers import LARGEST_UPLOAD
from dithercodec.studio.open_files import plain_name

pytestmark = pytest.mark.slow


class Client:
    def __init__(self, address):
        self.port, self.token = urlsplit(address).port, address.partition("token=")[2]

    def send(self, method, path, body=None, **headers):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=60)
        connection.request(method, path, body, {name.replace("_", "-"): value for name, value in headers.items()})
        response = connection.getresponse()
        response.text = response.read().decode(errors="replace")
        connection.close()
        return response

    def post(self, what, body=b"{}", **headers):
        return self.send("POST", f"/{self.token}/{what}", body, **headers)

    def answer(self, what, body=b"{}"):
        return json.loads(self.post(what, body).text.splitlines()[-1])


def uploads():
    return [path.name for path in Path("scratch").rglob("*") if path.is_file()]


def test_it_answers_only_its_own_page_with_the_token(start):
    address = start("photo.png").address
    client = Client(address)
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[0-9a-f]{32}", address)
    page = client.send("GET", f"/?token={client.token}")
    assert page.status == 200
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]
    assert client.post("start", Origin=f"http://127.0.0.1:{client.port}").status == 200
    assert client.post("start", Host=f"localhost:{client.port}").status == 200

    def refusal(response):
        assert response.status == 403
        assert client.token not in response.text
        return response.text

    wrong = "0" * 32
    for path in ("/", f"/?token={wrong}", "/?token=%C3%A9", "/main.js", f"/{wrong}/main.js", f"/{wrong}/files/1"):
        assert "wrong or missing token" in refusal(client.send("GET", path))
    assert "wrong or missing token" in refusal(client.send("POST", f"/{wrong}/start", b"{}"))
    for host in ("example.invalid", f"example.invalid:{client.port}", "127.0.0.1:1"):
        assert "wrong Host" in refusal(client.post("start", Host=host))
    for origin in ("http://example.invalid", "null", "http://127.0.0.1:1"):
        assert "wrong Origin" in refusal(client.post("start", Origin=origin))
    for path in ("files/1", "../routes.py", "%2e%2e%2froutes.py", "exports/..%2f..%2fphoto.png"):
        assert client.send("GET", f"/{client.token}/{path}").status == 404
    assert "not a question that the studio knows" in client.post("result", b'{"file": "photo.png"}').text


@pytest.mark.skipif(sys.platform != "linux", reason="it reads Linux's table of sockets")
def test_it_listens_on_the_loopback_address_alone(start):
    port = Client(start("photo.png").address).port
    tables = "".join(path.read_text() for path in Path("/proc/net").glob("tcp*"))
    assert re.findall(rf"(\w+):{port:04X} \w+:0000 0A", tables) == ["0100007F"]


def test_an_upload_is_capped_and_its_name_is_no_path(start):
    client = Client(start("tune.wav").address)
    refused = client.post("open?name=huge.wav", b"", Content_Length=str(LARGEST_UPLOAD + 1))
    assert refused.status == 413
    assert "huge.wav: over the limit of 2,147,483,648 bytes" in refused.text
    assert client.answer("open?name=notes.png", b"just words")["error"].startswith("notes.png: not a file that")
    assert uploads() == []
    opened = client.answer(f"open?name={quote('../../escaped.png')}", Path("photo.png").read_bytes())["answer"]
    assert uploads() == [opened["name"]] == ["escaped.png"]
    assert not Path("escaped.png").exists()
    for number in (opened["number"], 1):
        client.answer("close", json.dumps({"file": number}))
    assert uploads() == []
    assert Path("tune.wav").exists()


def test_an_uploaded_yaml_file_over_the_command_s_limit_is_refused_not_cut_short(start):
    client = Client(start("photo.png", "--limit", "yaml-bytes=10").address)
    refusal = client.answer("settings?name=mine.yaml", b"grey: true\nsize: 40x\n")["error"]
    assert refusal.startswith("mine.yaml: needs yaml-bytes = 11, over the limit of 10")


@pytest.mark.parametrize(
    ("name", "plain"),
    [
        ("..", "file"),
        ("", "file"),
        ("C:\\a\\b.png", "b.png"),
        ("a\0\n.png", "a__.png"),
        ("é" * 300 + ".png", "é" * 98 + ".png"),
    ],
    ids=["dots", "empty", "windows", "control", "long"],
)
def test_any_name_becomes_one_that_a_file_can_have(name, plain):
    assert plain_name(name) == plain


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_temporary_files_go_when_it_ends(start, name):
    running = start(preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL))
    Client(running.address).answer("export", json.dumps({"file": 1, "side": {"job": "encode"}}))
    assert sorted(uploads()) == ["strings.wav", "sunset.dith", "sunset.png"]
    running.process.send_signal(getattr(signal, name))
    assert running.process.wait(60) == 0
    assert list(Path("scratch").iterdir()) == []


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_name_that_is_not_valid_text_still_opens(start):
    Path("photo.png").rename(name := os.fsdecode(b"caf\xe9.png"))
    assert Client(start(name).address).answer("start")["answer"]["files"][0]["name"] == "caf\ufffd.png"


def test_what_keeps_it_from_starting_is_named(folder, cli, monkeypatch):
    assert "nowhere.png: No such file" in cli("studio", "nowhere.png", status=1).err
    assert "takes no pipe" in cli("studio", "-", status=1).err
    assert "unknown preset or file 'papr'" in cli("studio", "-c", "papr", status=1).err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"cannot listen on port {port}" in cli("studio", "photo.png", "--port", port, status=1).err
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    assert "Install the extra 'dithercodec[studio]'" in cli("studio", status=1).err
