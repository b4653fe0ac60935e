import logging
import os

from gamakam.daemon.cli import logs
from gamakam.daemon.io.audio.output import muted_stderr


def test_a_flood_of_one_line_is_cut_short_and_escaped_and_others_still_show(capsys, monkeypatch):
    log = logging.Logger("gamakam.daemon.io.listener")
    log.addHandler(logs.Lines())

    def refuse():
        log.warning("Refused %s", "\x1b[2J")

    for _ in range(500):
        refuse()
    log.info("Another")
    lines = capsys.readouterr().err.splitlines()
    assert (lines[0], len(lines), lines[-1]) == (r"Refused \x1b[2J", logs.BURST + 1, "Another")
    assert "left out" in lines[-2]

    monkeypatch.setattr(logs, "PERIOD_S", 0)
    refuse()
    assert "Refused" in capsys.readouterr().err


def test_a_warning_gets_out_while_a_library_is_muted(capfd):
    log = logging.Logger("gamakam.daemon.io.audio.realtime")
    with logs.own_stderr() as stream, muted_stderr():
        log.addHandler(logs.Lines(stream))
        os.write(2, b"A library's complaint")
        log.warning("No priority")
    assert capfd.readouterr().err == "No priority\n"
