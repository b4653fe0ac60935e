"""`play` against the listener, with the engine and the clock run by hand."""

import socket
import time
from types import SimpleNamespace

import numpy as np
import pytest

from gamakam.daemon.control.jukebox import Jukebox
from gamakam.daemon.io.files.midifile import read_midi
from gamakam.daemon.io.files.scores import on_parts
from gamakam.daemon.io.osc import feeding, listener
from gamakam.daemon.music.score import Message, Score
from live import bundle, message, write_midi
from support import RATE, between, heard, key_of, level_db, make_player, play, rpn

NOTE = (0, "90 45 64"), (500, "80 45 00")


class Stage:
    def __init__(self, udp, path, **settings):
        self.player = make_player(instrument="flute", **settings)
        self._udp, self._path, self._start_s = udp, path, time.time()
        clock = SimpleNamespace(frame_at=lambda unix_s: round((unix_s - self._start_s) * RATE))
        self.listener = listener.Listener(udp, self.player, clock, self.player.status)
        self._blocks, self._stop_s = [], np.inf

    def time(self):
        return self._start_s + self.player.now / RATE

    def sleep(self, seconds):
        self._blocks.append(self.player.synth.render(round(seconds * RATE)).sum(axis=1))
        if self.time() > self._stop_s:
            raise KeyboardInterrupt

    def ask(self, _host, _port, *packets):
        with socket.socket(type=socket.SOCK_DGRAM) as client:
            for packet in packets:
                before = self.listener.messages
                client.sendto(packet, self._udp.getsockname())
                while self.listener.messages == before and not self.listener.refused:
                    self.listener.serve(0.001)
        assert not self.listener.refused
        self._blocks.append(self.player.synth.render(64).sum(axis=1))
        return self.player.status()

    def perform(self, *rows, stop_s=np.inf):
        """The audio of the first note."""
        self._blocks, self._stop_s = [], self.time() + stop_s
        feeding.play("", 0, read_midi(write_midi(self._path, *rows)), loop=False)
        return between(np.concatenate(self._blocks), feeding.LEAD_S + 0.2, feeding.LEAD_S + 0.45)

    def hear(self, *script):
        return between(play(self.player, script, 1.5).sum(axis=1), 1.2, 1.5)


@pytest.fixture
def stage(tmp_path, monkeypatch, request):
    with listener.bind("127.0.0.1", 0) as udp:
        stage = Stage(udp, tmp_path / "a.mid", **getattr(request, "param", {}))
        monkeypatch.setattr(feeding, "time", stage)
        monkeypatch.setattr(feeding, "ask", stage.ask)
        yield stage


@pytest.mark.parametrize(
    "mess",
    [
        [*rpn(0, 0, 12), *rpn(0, 1, 90), *rpn(0, 2, 60), "E0 00 10", "B0 07 14", "B0 0B 20", "B0 0A 00"],
        ["F0 7F 7F 04 01 00 10 F7", "F0 7F 7F 04 04 00 45 F7"],
        rpn(15, 6, 15),
    ],
    ids=["channel", "master", "zone"],
)
def test_each_piece_starts_clean(stage, mess):
    bent = (0, "E0 00 60"), *NOTE
    first = stage.perform(*bent)
    stage.perform(*NOTE, *((0, each) for each in mess))
    stage.hear()
    second = stage.perform(*bent)
    assert key_of(second, 70) == pytest.approx(70, abs=0.03)
    assert level_db(second) == pytest.approx(level_db(first), abs=1)


@pytest.mark.parametrize("stage", [{"mpe": "lower"}], indirect=True)
def test_the_zone_of_the_settings_outlasts_a_files_own(stage):
    stage.perform(*((0, each) for each in rpn(0, 6, 3)), *NOTE)
    assert key_of(stage.hear((0, "E8 00 44"), (0, "98 45 64")), 72) == pytest.approx(72, abs=0.03)


def test_a_files_reset_and_master_settings_keep_to_its_parts(stage):
    before = stage.hear((0, "E1 7F 7F"), (0, "91 48 64"))
    opening = "F0 7E 7F 09 01 F7", "F0 7F 7F 04 01 00 60 F7", "F0 7F 7F 04 04 00 41 F7"
    assert heard(stage.perform(*((0, each) for each in opening), *NOTE), [69, 70, 72, 74]) == [70, 74]
    assert level_db(stage.hear()) == pytest.approx(level_db(before), abs=1)


def test_ctrl_c_ends_only_the_pieces_notes(stage):
    stage.hear((0, "B1 40 7F"), (0, "91 48 64"), (0.1, "81 48 00"), (0, "B0 7F 00"))
    stage.ask("", 0, bundle(stage.time() + 1.2, message("/note", 74)))
    rows = (0, "B0 40 7F"), (0, "90 45 64"), (100, "80 45 00"), (0, "90 47 64"), (1000, "90 4C 64")
    with pytest.raises(KeyboardInterrupt):
        stage.perform(*rows, (2000, "80 4C 00"), stop_s=0.7)
    assert heard(stage.hear(), [69, 71, 72, 74, 76]) == [72, 74]
    assert stage.player.status()["scheduled"] == 0


def test_a_piece_from_the_panel_starts_clean(stage):
    stage.hear((0, "E0 00 10"), (0, "B0 07 00"))
    Jukebox(stage.player).play("a", on_parts(Score([Message(0, "/note", (69, 0.8, 2))], 2), [1]))
    assert heard(stage.hear(), [68, 69]) == [69]


def test_play_warns_of_microtones_on_a_tuned_part(stage, caplog):
    stage.perform((0, "E0 00 38"), *NOTE)
    assert not caplog.records
    stage.hear((0, "/makam", "ussak"))
    stage.perform((0, "E0 00 38"), *NOTE)
    assert "bends add to the tuning" in caplog.text


def test_a_bundle_is_a_chord_on_the_venu(stage):
    stage.ask("", 0, message("/instrument", "venu"), bundle(0, *(message("/note", k) for k in (69, 72, 76))))
    assert heard(stage.hear(), [69, 72, 74, 76]) == [69, 72, 76]


def test_a_bundle_far_ahead_draws_one_warning(stage, caplog):
    stage.ask("", 0, bundle(time.time() + feeding.AHEAD_S, message("/note", 60)))
    assert not caplog.records
    stage.ask("", 0, *3 * [bundle(time.time() + 3600, message("/note", 60))])
    (record,) = caplog.records
    assert "s ahead of this clock" in record.getMessage() and record.args[1] == pytest.approx(3600, abs=60)


def test_sonic_pis_names_sound(stage):
    assert heard(stage.hear((0, "/note", ":Fs4"), (0, "/note", "bf")), range(65, 72)) == [66, 70]
