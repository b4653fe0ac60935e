"""The formant model, measured on its audio."""

from itertools import combinations

import msgspec
import numpy as np
import pytest

from gamakam.daemon.control.parcels import instrument_files, read_instrument
from gamakam.daemon.io.files.audition import audition
from gamakam.voices.dsp.curves import TICK
from gamakam.voices.formant import kernel
from gamakam.voices.formant.file import SINGERS, Vowel, prepare
from gamakam.voices.model import Cue, Wires
from support import (
    RATE,
    between,
    click_db,
    harmonics_db,
    hz,
    level_db,
    make_player,
    play,
    render,
    spectrum_db,
)

VOICE = read_instrument(instrument_files()["voice"])
QUIET = (0, "/set/noise", 0)
both = pytest.mark.parametrize("name", ["voice", "fof-piano"])


def notes(player, settings, seconds=0.3):
    """The settled part of a note for each (singer, vowel, key)."""
    for singer, vowel, key in settings:
        script = [QUIET, (0, "/set/singer", singer), (0, "/set/vowel", vowel), (0, "/note", key)]
        audio = play(player, [*script, (seconds, "/panic")], seconds + 0.05).sum(axis=1) / 2**0.5
        yield between(audio, 0.08, seconds)


def steady_player(**changes):
    still = [msgspec.structs.replace(each, wander_db=0) for each in VOICE.vowels]
    return audition(msgspec.structs.replace(VOICE, **{"unsteadiness": 0, "vowels": still} | changes))


def kernel_alone(file, note_hz, rate, ticks):
    """A held note without noise, and without the engine."""
    cue, patch, state, wires = Cue.new(), prepare(file, rate), kernel.State.new(), Wires.new()
    cue.rate_hz, cue.hz, cue.velocity, cue.breath, cue.elapsed = rate, note_hz, 0.8, 1, TICK
    cue.pitch = cue.onset_pitch = 69 + 12 * np.log2(note_hz / 440)
    audio = []
    for tick in range(ticks):
        cue.onset, cue.age_s = tick == 0, (tick + 1) * TICK / rate
        for cue.at, frames in (0, 37), (37, TICK - 37):
            kernel.render(cue, patch, state, wires, frames)
            audio.extend(wires.sound[:frames])
    return np.array(audio, float)


@pytest.mark.parametrize("key", [36, 47.3])
def test_the_kernel_is_a_sum_of_rodets_grains_to_80_db(key):
    formants = [500, 1200, 2500, 3300, 4200], [70, 90, 120, 150, 200], [0, -6, -12, -18, -24]
    vowel = Vowel(
        skirt_ms=2, hz=formants[0], bandwidth_hz=formants[1], level_db=formants[2], fundamental_db=-3
    )
    got = kernel_alone(msgspec.structs.replace(VOICE, unsteadiness=0, vowels=[vowel]), hz(key), RATE, 100)

    t = np.arange(len(got)) / RATE
    ages = np.maximum(t - np.arange(0, t[-1], 1 / hz(key))[:, None], 0)
    wanted = 10 ** (-3 / 20) * hz(key) / RATE * np.cos(2 * np.pi * hz(key) * t)
    for centre, width, level in zip(*formants, strict=True):
        shapes = np.exp(-np.pi * width * ages) * np.sin(np.pi / 2 * np.minimum(ages / 0.002, 1)) ** 2
        grains = shapes * np.sin(2 * np.pi * centre * ages) / shapes[0].sum()
        wanted += 10 ** (level / 20) * (grains.sum(0) - grains[0].sum() * hz(key) / RATE)
    got, wanted = (each[RATE // 10 :] / each[RATE // 10 :].std() for each in (got, wanted))
    assert 20 * np.log10(abs(got - wanted).max()) < -80 + 20 * np.log10(abs(wanted).max())


@both
@pytest.mark.parametrize("rate", [22_050, 192_000])
def test_the_kernel_is_safe_at_any_pitch(name, rate):
    for key in range(0, 129, 16):
        assert abs(kernel_alone(read_instrument(instrument_files()[name]), hz(key), rate, 30)).max() < 2


def test_every_singer_is_evenly_loud_up_to_c6():
    settings = [(s, v, key) for s in SINGERS for v in (0, 1.5, 2, 3, 4, 6) for key in (43, 55, 64, 73, 84)]
    levels = [level_db(audio) for audio in notes(steady_player(), settings, 0.2)]
    assert levels == pytest.approx([-20] * len(settings), abs=1)


@pytest.mark.parametrize(("vowel", "second_hz"), {"a": 1091, "e": 1854, "i": 2294, "ou": 876}.items())
def test_a_man_has_peterson_and_barneys_second_formant(vowel, second_hz):
    (audio,) = notes(steady_player(), [("man", vowel, 36)], 0.6)
    centres, levels = hz(36) * np.arange(1, 41), harmonics_db(audio, hz(36), 40)
    near = abs(centres / second_hz - 1) < 0.18
    assert centres[near][levels[near].argmax()] == pytest.approx(second_hz, abs=hz(36))


@pytest.mark.parametrize(("key", "gain_db"), [(48, 0), (60, 6), (72, 12)])
def test_lift_feeds_the_upper_formants_of_high_notes(key, gain_db):
    vowel = Vowel(skirt_ms=1.5, hz=[550] * 4 + [4186], bandwidth_hz=[100] * 5, level_db=[0] * 4 + [-20])
    players = (steady_player(vowels=[msgspec.structs.replace(vowel, lift=lift)]) for lift in (0, 1))
    plain, lifted = (harmonics_db(*notes(p, [(0, 0, key)]), hz(key), round(4186 / hz(key))) for p in players)
    assert (lifted - plain)[-1] - (lifted - plain)[0] == pytest.approx(gain_db, abs=1)


@both
def test_aliases_are_60_db_down(name):
    low, high = read_instrument(instrument_files()[name]).keys
    singers = ("recorded", "child", "tenor", "carnatic") if name == "voice" else ("recorded",)
    settings = [(s, v, float(key)) for s in singers for v in "ai" for key in np.linspace(low + 10, high, 6)]
    for (*_, key), audio in zip(settings, notes(make_player(instrument=name), settings, 0.7), strict=True):
        frequencies, levels = spectrum_db(audio)
        apart = abs(frequencies - hz(key) * np.rint(frequencies / hz(key))) > 0.4 * min(hz(key), 150)
        assert levels[apart].max() < levels.max() - 60, key


@pytest.mark.parametrize(
    ("name", "singer", "rate", "above_hz"),
    [
        ("voice", "recorded", RATE, 15_000),
        ("voice", "carnatic", 2 * RATE, 30_000),  # its own harmonics pass 15 kHz
        ("fof-piano", "recorded", RATE, 15_000),
    ],
)
def test_nothing_clicks(name, singer, rate, above_hz):
    script = [QUIET, (0.01, "/note", 60, 1, 0.4), (0.1, "/set/vowel", "y"), (0.2, "/set/singer", "soprano")]
    steal = [(0.8 + i / 1000, "/note", 48 + i / 8, 0.1) for i in range(150)]
    audio = render([(0, "/set/singer", singer), *script, *steal, (1.1, "/panic")], 1.2, rate, instrument=name)
    assert click_db(audio, above_hz, rate) < -66


@both
@pytest.mark.parametrize("key", [72, 84])
def test_a_leap_does_not_cut_a_skirt_short(name, key):
    script = [QUIET, (0, "/note", key, 0.8, 0.6), (0.1, "/bend", 1200), (0.2, "/bend", -500)]
    assert click_db(render(script, 0.9, instrument=name), 15_000) < -62


@both
def test_the_block_size_changes_nothing(name):
    script = [(0.003, "/note", 62, 0.9, 0.2), (0.05, "/set/vowel", 1.5), (0.1, "/bend", 300)]
    usual = render(script, 0.4, instrument=name)
    assert usual.any()
    for block in 17, 1000:
        assert np.array_equal(render(script, 0.4, block=block, instrument=name), usual)


def test_a_held_vowel_is_not_frozen():
    audio = render([QUIET, (0, "/note", 57)], 3, instrument="voice")
    assert 0.3 < np.ptp([level_db(between(audio, t, t + 0.1)) for t in np.arange(0.3, 2.9, 0.1)]) < 4


@pytest.mark.parametrize("key", [45, 52, 60, 67])
def test_the_default_singer_has_harmonics_to_9_khz_and_no_hole(key):
    audio = between(render([(0, "/note", key)], 1, instrument="voice"), 0.2, 1)
    frequencies, levels = spectrum_db(audio, padding=2)
    orders = np.arange(1, int(9000 / hz(key)) + 1)
    harmonics = harmonics_db(audio, hz(key), len(orders))
    gaps = np.array([np.median(levels[abs(frequencies / hz(key) - k - 0.5) < 0.2]) for k in orders])
    assert (harmonics - gaps).min() > 10
    assert harmonics[orders * hz(key) < 4200].min() > harmonics.max() - 40


@pytest.mark.parametrize("key", [48, 60])
def test_the_default_singers_vowels_differ(key):
    """Each pair, by the levels of the harmonics that tell vowels apart."""
    sung = notes(make_player(instrument="voice"), [("carnatic", vowel, key) for vowel in "aeiouy"], 0.6)
    for one, other in combinations([harmonics_db(audio, hz(key), int(3200 / hz(key))) for audio in sung], 2):
        assert np.std(one - other) > 4


@pytest.mark.parametrize("vowel", "aeiou")
def test_the_default_singers_second_formant_tells_the_vowel(vowel):
    low_hz, high_hz = {
        "a": (1150, 1500), "e": (1850, 2300), "i": (2300, 2800), "o": (750, 1150), "u": (750, 1000),
    }[vowel]  # fmt: skip
    (audio,) = notes(steady_player(), [("carnatic", vowel, 36)], 0.6)
    centres, levels = hz(36) * np.arange(1, 43), harmonics_db(audio, hz(36), 42)
    above_first = centres > (1100 if vowel == "a" else 750)
    assert low_hz < centres[above_first][levels[above_first].argmax()] < high_hz


def test_the_default_is_the_carnatic_singer_or_else_the_recorded_one():
    def sung(vowels, *singer):
        script = [*((0, "/set/singer", each) for each in singer), (0, "/note", 55)]
        return play(steady_player(vowels=vowels), script, 0.1)

    older = [each for each in reversed(VOICE.vowels) if each.singer != "carnatic"]
    assert np.array_equal(sung(VOICE.vowels), sung(VOICE.vowels, "carnatic"))
    assert np.array_equal(sung(older), sung(VOICE.vowels, 0))
    assert not np.array_equal(sung(older), sung(VOICE.vowels))


def test_formants_wander_apart_and_by_the_files_amount():
    centres_hz = [hz(48) * k for k in (4, 12, 22, 32, 42)]
    vowel = Vowel(skirt_ms=3, hz=centres_hz, bandwidth_hz=[60] * 5, level_db=[0] * 5, wander_db=2)
    audio = play(steady_player(vowels=[vowel]), [QUIET, (0, "/note", 48)], 6).sum(axis=1)
    levels = [harmonics_db(between(audio, t, t + 0.08), hz(48), 42) for t in np.arange(0.2, 5.9, 0.08)]
    first, *upper = np.transpose(levels)[[3, 11, 21, 31, 41]]
    assert np.std(first) < 0.1
    assert np.std(upper, axis=1) == pytest.approx([2] * 4, abs=0.3)
    assert np.median([np.std(one - other) for one, other in combinations(upper, 2)]) > 2


def test_the_piano_darkens_as_it_decays_and_when_played_softly():
    loud, soft = (render([QUIET, (0, "/note", 60, v)], 2, instrument="fof-piano") for v in (1, 0.4))
    early, late, gentle = (
        harmonics_db(between(audio, t, t + 0.2), hz(60), 12)
        for audio, t in ((loud, 0), (loud, 1.8), (soft, 0))
    )
    assert 15 < (early - late)[0] < (early - late)[-1] - 3
    assert (early - gentle)[0] < (early - gentle)[-1] - 6


def test_an_unknown_vowel_in_a_file_is_refused():
    with pytest.raises(ValueError, match="vowel must be one of a, e"):
        msgspec.convert(msgspec.to_builtins(VOICE.vowels[0]) | {"vowel": "q"}, Vowel)
