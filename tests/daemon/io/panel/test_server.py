"""The panel's server, with clients that are no polite browser."""

import json
import socket
import time
from collections import Counter
from contextlib import closing, suppress
from http.client import HTTPConnection
from itertools import count
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import soundfile
import websocket
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal.windows import tukey

from gamakam.daemon.control.commands import COMMANDS
from gamakam.daemon.control.jukebox import Jukebox
from gamakam.daemon.control.settings import Settings
from gamakam.daemon.io.panel.board import Board
from gamakam.daemon.io.panel.door import Door
from gamakam.daemon.io.panel.server import MAX_VISITORS, UPDATE_S, serving
from gamakam.daemon.io.panel.visitor import Visitor
from live import gamakam, wait_for
from support import RATE, click_db, level_db, make_player


def get(daemon, path="/", **headers):
    with closing(HTTPConnection("127.0.0.1", urlsplit(daemon.panel_url).port, timeout=20)) as connection:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status


def visit(daemon, root="/", **options):
    """A WebSocket that reads, and so answers pings, only when it is asked to."""
    address = "127.0.0.1", urlsplit(daemon.panel_url).port
    tcp = socket.socket()
    tcp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    tcp.settimeout(20)
    tcp.connect(address)
    return websocket.create_connection("ws://{}:{}{}socket".format(*address, root), socket=tcp, **options)


def next_of(client, address):
    while (message := json.loads(client.recv()))[0] != address:
        pass
    return message[1:]


def listening(daemon):
    """The TCP addresses that the daemon listens on, as the kernel writes them."""
    own = {path.readlink().name for path in Path(f"/proc/{daemon.process.pid}/fd").iterdir()}
    rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()[1:]]
    return [row[1][:8] for row in rows if row[3] == "0A" and f"socket:[{row[9]}]" in own]


def test_it_is_off_by_default_and_then_on_loopback_for_its_own_page_alone(start_daemon):
    assert listening(start_daemon("--audio", "null")) == []
    daemon = start_daemon("--audio", "null", "--panel", 0)
    assert listening(daemon) == ["0100007F"]
    port = urlsplit(daemon.panel_url).port
    assert get(daemon) == get(daemon, "/panel.js", Host=f"localhost:{port}") == 200
    for host in "example.invalid", f"127.0.0.1.example.invalid:{port}", "[", "":
        assert get(daemon, Host=host) == 403
    for path in "/../server.py", "/%2e%2e%2fserver.py", "/nothing":
        assert get(daemon, path) == 404
    for headers in (
        {"origin": "http://example.invalid"},
        {"origin": "null"},
        {"origin": f"http://127.0.0.1:{port + 1}"},
        {"origin": "http://example.invalid", "host": "example.invalid"},
    ):
        with pytest.raises(websocket.WebSocketBadStatusException, match="403"):
            visit(daemon, **headers)
    with socket.create_connection(("127.0.0.1", port)) as tcp:
        tcp.sendall(b"\x16\x03\x01 a browser that tries https\r\n\r\n")
        assert b"400" in tcp.recv(100)
    assert "Traceback" not in daemon.log


def test_any_other_address_takes_a_token(start_daemon):
    daemon = start_daemon("--audio", "null", "--panel", 0, "--panel-host", "0.0.0.0")
    root = urlsplit(daemon.panel_url).path
    assert len(root) > 20
    assert [get(daemon, path) for path in ("/", "/panel.js", root[:-2] + "/", "/%C3%A9/")] == [403] * 4
    assert get(daemon, root) == get(daemon, root, Host=urlsplit(daemon.panel_url).netloc) == 200
    assert get(daemon, root, Host="example.invalid") == 403
    with pytest.raises(websocket.WebSocketBadStatusException, match="403"):
        visit(daemon)
    assert next_of(visit(daemon, root), "/panel/part")[0]["instrument"] == "venu"


def test_a_port_in_use_and_a_weak_token_are_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = gamakam("serve", "--osc-port", 0, "--panel", port)
    assert done.returncode == 1
    assert f"panel on 127.0.0.1:{port}: Address already in use; see --panel" in done.stderr
    (settings := tmp_path / "settings.toml").write_text('panel_token = "1234"')
    assert "panel_token must be 12 to" in gamakam("serve", "--config", settings).stderr


def test_a_browser_that_freezes_loses_its_notes_and_a_flood_disturbs_nothing(start_daemon, jackd, tmp_path):
    daemon = start_daemon("--panel", 0, "--reverb", 0, "--record", tmp_path / "take.wav", jackd=jackd)
    daemon.send("/set/noise", 0)
    daemon.send("/note", 69)
    frozen, flood = visit(daemon), visit(daemon)
    for message in ["/part/2/set/gain", 0], ["/part/2/freq", 300], ["/part/*/set/pan", 0]:
        frozen.send(json.dumps(message))
    frozen.send(json.dumps(["/part/3/set/gain", 0]))
    frozen.send(json.dumps(["/midi", 0x92, 60, 100]))
    wait_for(lambda: daemon.status()["voices"] == 3, "the notes")
    for i in range(5000):
        flood.send(json.dumps(["/part/9/bend", i] if i % 2 else "nonsense"))
    assert "expected a JSON list" in next_of(flood, "/error")[1]
    with suppress(OSError):
        flood.send("x" * 100_000)
    wait_for(lambda: daemon.status()["voices"] == 1, "the frozen browser to be given up")
    assert daemon.stop() == 0
    assert "Traceback" not in daemon.log

    audio = soundfile.read(tmp_path / "take.wav")[0][:, 0]
    held = audio[(abs(audio) > 0.01).argmax() + RATE // 2 : -RATE // 2]
    levels = [level_db(held[i : i + 480]) for i in range(0, len(held) - 480, 480)]
    assert len(held) > 2 * RATE
    assert max(levels) - min(levels) < 4
    assert click_db(held * tukey(len(held), 0.05)) < -80


def test_only_so_many_browsers_are_served(start_daemon):
    daemon = start_daemon("--audio", "null", "--panel", 0)
    clients = [visit(daemon) for _ in range(MAX_VISITORS)]
    with pytest.raises(websocket.WebSocketBadStatusException, match="503"):
        visit(daemon)
    clients.pop().shutdown()
    wait_for(lambda: get(daemon, "/socket") == 400, "a place")


@pytest.fixture(scope="module")
def jukebox():
    return Jukebox(make_player())


def test_a_round_is_built_and_serialised_once_for_all_browsers(jukebox, monkeypatch):
    counts, dumps = Counter(), json.dumps

    def status():
        counts["status"] += 1
        return jukebox.player.status() | {"xruns": counts["status"], "audio": "null"}

    monkeypatch.setattr(json, "dumps", lambda message: counts.update(message[:1]) or dumps(message))
    board = Board(jukebox, status)
    visitors = [Visitor(board) for _ in range(MAX_VISITORS)]
    visitors[-1].receive('["/panel/watch", 2]')
    for round_ in range(5):
        shown = [dict(json.loads(text)[:2] for text in each.updates(round_)) for each in visitors]
        assert [each["/panel/meters"]["xruns"] for each in shown] == [round_ + 1] * MAX_VISITORS
        if round_ == 0:
            assert [each["/panel/part"]["part"] for each in shown[-2:]] == [1, 2]
    assert [counts[key] for key in ("status", "/panel/part", "/panel/meters")] == [5, 2 * 5, 2 * 5]


def test_the_server_gives_its_browsers_the_same_rounds(jukebox):
    built = count(1)

    def status():
        return jukebox.player.status() | {"xruns": next(built), "audio": "null"}

    began_s = time.monotonic()
    with closing(Door(Settings(panel=0))) as door, serving(door, jukebox, status):
        clients = [websocket.create_connection(f"ws{door.url[4:]}socket", timeout=20) for _ in range(8)]
        for client in clients * 10:
            next_of(client, "/panel/meters")
        for client in clients:
            client.shutdown()
    assert 10 <= next(built) - 1 <= (time.monotonic() - began_s) / UPDATE_S + 2


VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.integers(0, 127) | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
) | st.sampled_from(["kampita", "mohanam", "ussak", "sruti", "on", "C4", 10**400])
ADDRESSES = st.sampled_from([*COMMANDS, "/panel/watch", "/panel/play", "/panel/stop", "/part/*/note"])
MESSAGES = st.builds(
    lambda address, args: json.dumps([address, *args]), ADDRESSES, st.lists(VALUES, max_size=4)
)


@given(st.lists(MESSAGES | st.binary() | st.just("[" * 10_000), max_size=8))
def test_whatever_a_browser_sends_it_is_told_plain_json_and_leaves_no_key_down(jukebox, texts):
    player = jukebox.player
    visitor = Visitor(Board(jukebox, lambda: player.status() | {"xruns": 0, "audio": "null"}))
    rounds = count()
    for text in texts:
        visitor.receive(text)
        player.synth.render(256)
        for update in visitor.updates(next(rounds)):
            json.loads(update, parse_constant=pytest.fail)
    visitor.leave()
    visitor.receive('["/part/*/tanpura", "off"]')
    player.synth.render(256)
    assert player.synth.scheduled == 0
    for part in range(1, 17):
        visitor.receive(f'["/panel/watch", {part}]')
        meters = [json.loads(u)[1] for u in visitor.updates(next(rounds)) if "/panel/meters" in u]
        assert all(each["keys"] == [] for each in meters)
