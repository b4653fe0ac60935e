"""What is particular to a plucked string, measured on the engine's audio."""

import re

import numpy as np
import pytest

from gamakam.daemon.storage import read_toml
from gamakam.voices.plucked.file import PluckedFile
from support import (
    RATE,
    ROOT,
    between,
    cents,
    click_db,
    harmonics_db,
    hz,
    level_db,
    make_player,
    peak_hz,
    pitch_hz,
    pitch_track,
    play,
    render,
    spectrum_db,
)

UD = ROOT / "config" / "instruments" / "ud.toml"
ALONE = (0, "/set/sympathy", 0)


def ud(script, seconds, **settings):
    return render(script, seconds, instrument="ud", **settings)


def lute(script, seconds, **settings):
    return render(script, seconds, instrument="lute", **settings)


def bends(curve, start_s, end_s):
    return [(t, "/bend", float(curve(t - start_s))) for t in np.arange(start_s, end_s + 1e-6, 0.004)]


def decay_rates(audio, key, count, rate=RATE):
    """Each partial's, in nepers a second."""
    early, late = (
        harmonics_db(between(audio, t, t + 0.16, rate), hz(key), count, rate) for t in (0.15, 0.35)
    )
    return (early - late) / 0.2 * np.log(10) / 20


@pytest.fixture
def edited_ud(tmp_path, monkeypatch):
    """Puts the ud in the user's folder, with like strings and new values for keys wherever they stand."""
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    path = tmp_path / "gamakam" / "instruments" / "ud.toml"
    path.parent.mkdir(parents=True)

    def edit(**values):
        text = UD.read_text("utf-8")
        for key, value in ({"aftersound": 1, "lag_s": 0} | values).items():
            text, count = re.subn(rf"\b{key} = (\[.*\]|[-\d.]+)", f"{key} = {value}", text)
            assert count
        path.write_text(text, "utf-8")
        return path

    return edit


@pytest.mark.parametrize("rate", [32_000, 48_000, 96_000])
@pytest.mark.parametrize("key", [45, 60, 76])
def test_partials_decay_as_the_file_says(edited_ud, key, rate):
    edited_ud(decay_per_s=3, treble_per_s=1.5, detune_cents=0)
    count = int(3000 / hz(key))
    measured = decay_rates(ud([ALONE, (0, "/note", key)], 0.55, rate=rate), key, count, rate)
    assert measured == pytest.approx(3 + 1.5 * (np.arange(1, count + 1) * hz(key) / 1000) ** 2, rel=0.06)


def test_the_decay_control_scales_the_ringing_and_keeps_the_pitch(edited_ud):
    edited_ud(detune_cents=0)  # beating would pass for decay
    usual, short = (ud([ALONE, (0, "/set/decay", decay), (0, "/note", 60)], 0.55) for decay in (1, 0.5))
    assert decay_rates(short, 60, 2) == pytest.approx(2 * decay_rates(usual, 60, 2), rel=0.05)
    assert abs(cents(peak_hz(between(short, 0.1, 0.5), hz(60)), hz(60))) < 0.3


def test_a_course_beats_about_the_asked_pitch(edited_ud):
    edited_ud(decay_per_s=0.5, treble_per_s=0, detune_cents=30, level_db=-60)  # a flat pluck
    frequencies, levels = spectrum_db(between(ud([ALONE, (0, "/note", 72)], 2.2), 0.2, 2.2), padding=8)
    offsets = cents(frequencies[1:], hz(72))
    peaks = [np.argmax(np.where(abs(offsets - side) < 14, levels[1:], -np.inf)) for side in (-17, 17)]
    assert 22 < np.ptp(offsets[peaks]) < 38
    assert 1 < np.ptp(levels[1:][peaks]) < 5
    assert abs(np.average(offsets[peaks], weights=10 ** (levels[1:][peaks] / 20))) < 0.5


@pytest.mark.parametrize("key", [38, 45, 47, 52, 57, 62, 64, 69, 71])
def test_open_strings_do_not_pull_a_nearby_note(key):
    for pitch in key + np.array([-30, -18, -10, -4, 4, 10, 18, 30]) / 100:
        audio = between(ud([(0, "/note", float(pitch))], 0.6), 0.1, 0.6)
        assert abs(cents(pitch_hz(audio, hz(pitch)), hz(pitch))) < 1
        assert abs(cents(peak_hz(audio, hz(pitch)), hz(pitch))) < 1


def test_an_open_string_rings_on_after_a_note_that_it_shares():
    shared, other, muted = (
        between(ud([(0, "/set/sympathy", sympathy), (0, "/note", key, 0.8, 0.3)], 1.1), 0.7, 1.1)
        for key, sympathy in [(52, 1), (53, 1), (52, 0)]
    )
    assert abs(cents(peak_hz(shared, hz(52)), hz(52))) < 1
    assert level_db(shared) > max(level_db(other) + 15, level_db(muted) + 40, -60)


@pytest.mark.parametrize(("name", "mode_hz"), [("ud", 126), ("lute", 147)])
def test_a_tap_rings_the_main_mode_in_any_tuning(name, mode_hz):
    tap, retuned = (
        render([ALONE, (0, "/note", 21)], 0.3, instrument=name, tuning=t) for t in ("just", "19-equal")
    )
    frequencies, levels = spectrum_db(np.pad(tap, (len(tap), 0)))
    assert frequencies[np.argmax(levels)] == pytest.approx(mode_hz, abs=3)
    assert retuned == pytest.approx(tap, abs=1e-6)


def test_a_harder_pluck_is_louder_and_brighter():
    notes = [between(ud([(0, "/note", 55, velocity)], 0.2), 0.02, 0.2) for velocity in (0.3, 0.6, 1.0)]
    partials = np.array([harmonics_db(note, hz(55), 12) for note in notes])
    assert np.diff([level_db(note) for note in notes]).min() > 5
    assert np.diff(partials[:, 8:].max(axis=1) - partials[:, 0]).min() > 2


def test_brightness_changes_the_treble_and_not_the_level():
    dull, bright = (ud([(0, "/set/brightness", value), (0, "/note", 55)], 0.5) for value in (-1, 1))
    assert click_db(bright, 3000) > click_db(dull, 3000) + 10
    assert abs(level_db(bright) - level_db(dull)) < 1


def test_a_pluck_at_a_third_of_the_string_loses_the_third_partial(edited_ud):
    def third_against_second_db(position):
        edited_ud(pluck_position=position)
        return np.diff(harmonics_db(between(ud([(0, "/note", 50)], 0.3), 0.1, 0.3), hz(50), 3))[1]

    assert third_against_second_db(1 / 3) < third_against_second_db(1 / 6) - 12


def test_repeated_notes_differ_a_little():
    audio = ud([ALONE, *[(t, "/note", 55, 0.8, 0.3) for t in range(4)]], 4)
    notes = [between(audio, t + 0.02, t + 0.3) for t in range(4)]
    assert np.ptp([harmonics_db(note, hz(55), 10) for note in notes], axis=0).max() > 1
    assert np.ptp([level_db(note) for note in notes]) < 1


@pytest.mark.parametrize("key", [43, 67])
def test_sliding_damps_by_distance_and_a_swing_does_not_kill_the_note(key):
    def loss_db(moves):
        still, moved = (ud([ALONE, (0, "/note", key), *script], 1) for script in ([], moves))
        return level_db(between(still, 0.85, 1)) - level_db(between(moved, 0.85, 1))

    def there_and_back(depth):
        return bends(lambda t: depth * np.sin(np.pi * t / 0.2) ** 2, 0.1, 0.3)

    assert 3 < loss_db(there_and_back(300)) < loss_db(there_and_back(700)) - 4
    assert abs(loss_db(bends(lambda t: 50 * np.sin(12 * np.pi * t), 0.1, 0.6))) < 1
    assert loss_db(bends(lambda t: 100 * np.sin(6 * np.pi * t), 0.1, 0.1 + 2 / 3)) < 4.5


@pytest.mark.parametrize(("key", "interval"), [(40, 1200), (55, -700), (74, 500)])
def test_a_slide_is_smooth_and_lands_in_tune(key, interval):
    slide = bends(lambda t: interval * t / 0.1, 0.3, 0.4)
    audio = ud([ALONE, (0, "/set/decay", 2), (0, "/note", key), *slide], 0.9)
    goal_hz = hz(key + interval / 100)
    assert abs(cents(peak_hz(between(audio, 0.5, 0.9), goal_hz), goal_hz)) < 1
    assert click_db(np.hanning(RATE // 2) * between(audio, 0.15, 0.65)) < -95


def test_a_slide_keeps_pace_with_an_oscillator():
    script = [ALONE, (0, "/set/decay", 4), (0, "/set/noise", 0), (0, "/note", 40)]
    script += bends(lambda t: 300 * t, 0, 1)
    string, oscillator = (
        pitch_track(between(render(script, 1, instrument=name), 0.2, 0.9), low_hz=70)[1]
        for name in ("ud", "venu")
    )
    assert abs(np.median(cents(string, oscillator))) < 0.5


@pytest.mark.parametrize("key", [38, 60, 81])
def test_a_finger_stops_the_string_without_a_click(key):
    audio = ud([ALONE, (0, "/note", key, 1.0, 0.3)], 0.6)
    assert level_db(between(audio, 0.55, 0.6)) < level_db(between(audio, 0.25, 0.3)) - 55
    assert click_db(np.hanning(RATE // 5) * between(audio, 0.2, 0.4)) < -100


@pytest.mark.parametrize("key", [24, 28, 96])
def test_keys_beyond_the_range_are_in_tune_at_96_khz(key):
    audio = between(ud([(0, "/note", key)], 1, rate=96_000), 0.1, 1, 96_000)
    assert abs(cents(peak_hz(audio, hz(key), 96_000), hz(key))) < 1


@pytest.mark.parametrize("rate", [22_050, 192_000])
@pytest.mark.parametrize("treble_per_s", [0, 30])
def test_the_least_stable_file_survives_wild_leaps(edited_ud, rate, treble_per_s):
    edited_ud(
        decay_per_s=0.05, treble_per_s=treble_per_s, slide_loss_db=0, coupling=0.05, open_strings_hz=[220] * 8
    )
    random = np.random.default_rng(0)
    script = [(0, "/set/decay", 4), *[(0, "/note", key, 0.2) for key in (0, 30, 57, 100, 127)]]
    script += [(t, "/bend", random.uniform(-9600, 9600)) for t in np.sort(random.uniform(0.3, 2, 300))]
    player = make_player(rate, instrument="ud")
    audio = play(player, script, 3)
    assert player.synth.meters.faults == 0
    assert 0 < abs(between(audio, 2, 3, rate)).max() < abs(between(audio, 0, 1, rate)).max()


@pytest.mark.parametrize(
    ("key", "value"),
    [("decay_per_s", 0), ("treble_per_s", "nan"), ("coupling", 0.3), ("open_strings_hz", [110] * 9)],
)
def test_a_file_that_could_run_away_is_refused(edited_ud, key, value):
    with pytest.raises(ValueError, match=key):
        read_toml(edited_ud(**{key: value}), PluckedFile)


EFFECTS = {"tap": 21, "plectrum_scratch": 22, "finger_scratch": 23}
NO_SCRATCH = [(0, "/set/plectrum_scratch", 0), (0, "/set/finger_scratch", 0)]


@pytest.mark.parametrize("effect", EFFECTS)
def test_an_effect_is_struck_alone_at_its_own_gain(effect):
    others = [(0, f"/set/{other}", 0) for other in EFFECTS if other != effect]
    off, usual, double = (
        lute([*others, (0, f"/set/{effect}", gain), (0, "/note", EFFECTS[effect])], 0.4) for gain in (0, 1, 2)
    )
    assert not off.any()
    assert 0.02 < abs(usual).max() < 0.45
    assert level_db(double) - level_db(usual) == pytest.approx(6, abs=0.1)
    assert click_db(usual) < -80


def test_scratches_come_with_a_plectrum_and_with_a_slide():
    def scratch(sound, moves=()):
        script = [ALONE, (0, "/note", 50), *moves]
        return sound(script, 0.8) - sound([*NO_SCRATCH, *script], 0.8)

    assert not scratch(lute).any()
    assert level_db(between(scratch(ud), 0, 0.03)) > -50
    slid = scratch(lute, bends(lambda t: 2500 * t, 0.2, 0.4))
    assert level_db(between(slid, 0.25, 0.4)) > max(level_db(between(slid, 0.7, 0.8)) + 40, -60)


def test_the_excitations_swap():
    for sound, own in (lute, "finger"), (ud, "plectrum"):
        notes = {
            tool: sound([*NO_SCRATCH, (0, "/set/excitation", tool), (0, "/note", 55)], 0.5)
            for tool in ("own", "finger", "plectrum")
        }
        assert np.array_equal(notes["own"], notes[own])
        assert click_db(notes["plectrum"], 3000) > click_db(notes["finger"], 3000) + 5
        assert abs(level_db(notes["plectrum"]) - level_db(notes["finger"])) < 1


def test_a_fretted_slide_steps_and_strikes_each_fret():
    script = [ALONE, *NO_SCRATCH, (0, "/note", 60.3), *bends(lambda t: 500 * t, 0.8, 1.8)]
    fretted, fretless = (between(sound(script, 1.8), 0.8, 1.8) for sound in (lute, ud))

    def share_on_frets(audio):
        semitones = cents(pitch_track(audio, low_hz=220, high_hz=400)[1], hz(60.3)) / 100
        return np.mean(abs(semitones - semitones.round()) < 0.05)

    assert share_on_frets(fretted) > 0.7 > 0.2 > share_on_frets(fretless)
    for fret_s in 0.125 + 0.2 * np.arange(5):
        before, after = (
            level_db(np.diff(between(fretted, t, t + 0.04), 3)) for t in (fret_s - 0.05, fret_s + 0.02)
        )
        assert after > before + 1


@pytest.mark.parametrize("goal", [35, 163, -250, 702])
def test_frets_leave_every_held_pitch_exact(goal):
    slid = [(0, "/note", 57.2), *bends(lambda t: goal * t / 0.1, 0.1, 0.2)]
    for script in slid, [(0, "/bend", goal), (0.01, "/note", 57.2)]:
        goal_hz = hz(57.2 + goal / 100)
        assert abs(cents(peak_hz(between(lute([ALONE, *script], 0.9), 0.35, 0.9), goal_hz), goal_hz)) < 1


def test_a_swing_between_frets_is_smooth():
    audio = lute([ALONE, (0, "/note", 69), *bends(lambda t: 45 * np.sin(10 * np.pi * t), 0.1, 1)], 1)
    track = cents(pitch_track(between(audio, 0.2, 1), low_hz=300, high_hz=600)[1], 440)
    assert 80 < np.ptp(track) < 95
    assert abs(np.diff(track)).max() < 9


def test_the_top_course_of_the_lute_is_one_string():
    audio = lute([ALONE, (0, "/set/decay", 4), (0, "/note", 67)], 3)
    levels = [harmonics_db(between(audio, t, t + 0.2), hz(67), 4) for t in np.arange(0.3, 2.8, 0.4)]
    falls = np.diff(levels, axis=0)  # they ease towards the aftersound's, and never quicken as in a beat
    assert falls.max() < 0
    assert np.diff(falls, axis=0).min() > -0.05


@pytest.mark.parametrize("name", ["ud", "lute"])
@pytest.mark.parametrize("key", [38, 52, 66, 79])
def test_nothing_lies_between_the_partials(name, key):
    audio = render([ALONE, (0, "/set/decay", 4), (0, "/note", key)], 1.4, instrument=name)
    frequencies, levels = spectrum_db(between(audio, 0.4, 1.4))
    order = frequencies / hz(key)
    assert levels[abs(order - order.round()) > 0.3].max() < levels.max() - 60


def test_frets_and_effects_are_the_same_at_any_block_size():
    script = [(0, "/note", key) for key in (21, 22, 23, 55)] + bends(lambda t: 3000 * t, 0.1, 0.3)
    assert lute(script, 0.5, block=37) == pytest.approx(lute(script, 0.5, block=1024), abs=1e-6)


@pytest.mark.parametrize("name", ["ud", "lute"])
def test_the_knock_of_a_high_note_leaves_headroom(name):
    for key in range(70, 82):
        assert abs(render([(0, "/note", key)], 0.1, instrument=name)).max() < 0.8


@pytest.mark.parametrize("key", [40, 57, 76])
def test_a_tremolo_plucks_again_and_neither_dies_nor_swells(key):
    audio = ud([(0, "/gamaka", "tremolo"), (0, "/note", key)], 2)
    assert level_db(between(audio, 1.5, 2)) == pytest.approx(level_db(between(audio, 0, 0.25)), abs=4)
    rates, levels = spectrum_db(abs(np.diff(between(audio, 0.2, 2))))
    assert rates[np.where((rates > 7) & (rates < 40), levels, -999).argmax()] == pytest.approx(12, abs=0.7)


@pytest.mark.parametrize("name", ["ud", "lute", "kanun"])
@pytest.mark.parametrize("key", [43, 60.3, 79])
def test_a_pluck_swells_from_silence_and_a_steal_does_not_click(name, key):
    script = [(0, "/note", key, 1), (0.3, "/part/2/instrument", "venu"), (0.3, "/part/2/note", 60, 0.01)]
    audio = render(script, 0.4, instrument=name, polyphony=1)
    assert abs(audio[0]) < abs(audio).max() / 100
    assert click_db(np.hanning(RATE // 10) * between(audio, 0.25, 0.35)) < -85


@pytest.mark.parametrize("name", ["ud", "lute"])
@pytest.mark.parametrize("key", [50.5, 67.7, 79.3])
def test_nothing_but_partials_rings(name, key):
    script = [ALONE, (0, "/set/decay", 4), (0, "/note", key, 1)]
    frequencies, levels = spectrum_db(
        between(render(script, 1, 32_000, instrument=name), 0.4, 1, 32_000), 32_000
    )
    away = abs(frequencies / hz(key) - np.rint(frequencies / hz(key))) > 0.25
    assert levels[away].max() < levels.max() - 60
