"""The steps from a page's lines to its reading, and the account of them that the user is given."""

import re
from collections import defaultdict
from pathlib import Path

from ...music.makams import Makam
from ...music.ragas import Raga
from ...music.score import Score
from ...music.talas import Tala
from ...names import Catalog, quoted
from ...storage import data_files
from ..faults import Faults
from ..hints import Hints
from . import octaves, svaras, systems, weighing
from .conventions import Case, Dot, Doubt, Octaves, Reading, Tradition
from .headers import Header, find_tala, find_tonic, phrases
from .layout import lay_out
from .rhythm import MARGIN, Bars, Rhythm, choose
from .scripts import known_as
from .tokens import Style
from .writing import written

MAX_LISTED = 12


class Translation:
    def __init__(self, lines: list[str], path: Path, hints: Hints, reading: Reading) -> None:
        self._path, self._reading, faults = path, reading, Faults()
        self._page = page = lay_out(lines, path, faults)
        self._notes = page.notes
        if not self._notes:
            faults.check()
            raise ValueError(f"{path}: there are no notes in it: no line is of svaras, solfège or perdes")
        self._tradition = systems.tradition_of(page, reading)
        self._named = systems.named_systems(page, self._tradition, hints, reading, faults, path)
        faults.check()
        self._system: Raga | Makam | None = self._named[0] if self._named else None
        if isinstance(self._system, Raga) and self._system.hindustani and not hints.raga:
            reading.once_strict &= any("=" in header.line.text for header in page.headers)
        self._talas = self._talas_by_line()
        self._bars = Bars(page, self._talas)
        self._rhythm = self._read_notes()

    def _read_notes(self) -> Rhythm:
        page, notes, reading, first = self._page, self._notes, self._reading, self._system
        style = notes[0].style
        ragas = [each for each in self._named if isinstance(each, Raga)]
        makam = first if isinstance(first, Makam) else None
        scale = systems.own_scale(page)
        northern = self._tradition is Tradition.HINDUSTANI or style is Style.SOLFEGE
        northern |= isinstance(first, Raga) and first.hindustani
        if style is Style.SOLFEGE:
            for note in notes:
                note.degree = (note.degree - svaras.final_degree(makam)) % 7
        tivra = northern or not ragas or any(svara.name == "M2" for each in ragas for svara in each.ascent)
        octaves.apply_marks(notes, tivra and style is not Style.SOLFEGE and not reading.once_strict, reading)
        commas = weighing.comma_readings(page, northern, reading)
        case, cased = reading.given(Case), weighing.has_case(page)
        cases = (
            [Case.LONG]
            if case is Case.LONG
            else [Case.NONE, Case.LONG][: 1 + (cased and not case and not northern)]
        )
        rhythm = choose(page, self._bars, cases, commas, northern, reading)
        if cased and not case:
            case = self._case(rhythm, ragas or ([scale] if scale else []), northern)
            rhythm = rhythm._replace(case=Case.LONG if case is Case.LONG else Case.NONE)
        case = reading.assume(case) if case else Case.NONE
        if style is Style.NAME:
            return rhythm
        octaves.settle(notes, case, not reading.once_strict or self._leaps_belie_it(), reading)
        if style is Style.SOLFEGE:
            svaras.name_solfege(notes, makam)
            reading.remarks.append(
                "do is fixed" + (", and plain notes are the makam's own" if makam else " at C")
            )
        else:
            raga = weighing.likeliest(ragas, notes, case, scale)
            self._system = makam or raga
            svaras.name_svaras(notes, case, raga, reading)
            if (
                scale
                and raga
                and {s.name for s in scale.ascent} - {s.name for s in raga.ascent + raga.descent}
            ):
                reading.remarks.append("the page's scale is not quite the raga's; the raga's is used")
        return rhythm

    def _case(self, rhythm: Rhythm, ragas: list[Raga], northern: bool) -> Case:
        long, plain = (self._bars.misfit(rhythm._replace(case=each)) for each in (Case.LONG, Case.NONE))
        if rhythm.case is Case.LONG and long <= MARGIN:
            return Case.LONG
        if case := weighing.pitch_case(self._notes, ragas, northern):
            return case
        if rhythm.case is Case.LONG and long < plain / 2:
            return Case.LONG
        raise Doubt(Case.VARIANT if northern else Case.LONG, Case.HIGH, Case.NONE)

    def _leaps_belie_it(self) -> bool:
        """Whether a text that reads strictly is a lesson with no octave marks: it has a lesson's header."""
        headed = any(
            each.key in ("raga", "ascent") and "=" not in each.line.text for each in self._page.headers
        )
        return headed and bool(octaves.wide_leaps(self._notes))

    def _talas_by_line(self) -> dict[int, Tala]:
        page, northern = self._page, self._tradition is Tradition.HINDUSTANI
        named = {each.line.number: each.value for each in page.headers if each.key == "tala"}
        found = {value: find_tala(value, northern) for value in list(dict.fromkeys(named.values()))[:100]}
        if unknown := [value for value, tala in found.items() if tala is None]:
            self._reading.remarks.append(
                f"the tala {quoted(unknown[0])} is not known, so no beat is stressed"
            )
        tala: Tala = ()
        for line in [] if named else [*page.skipped[:4], *(each.line for each in page.headers[:4])]:
            if line.number < page.music[0].number and re.search(r"(?i)th?aa?l", line.text):
                names = (each for each in phrases(line.text) if re.search(r"(?i)..th?aa?l(am?)?$", each))
                tala = tala or next(filter(None, (find_tala(each, northern) for each in names)), ())
        talas = {}
        for number in sorted({*named, *(line.number for line in page.music)}):
            talas[number] = tala = (found.get(named[number]) or ()) if number in named else tala
        return talas

    def overrules(self, strict: Score) -> bool:
        """Whether the page's own bars or headers show its strict reading to be wrong."""
        if len(self._notes) != len(strict.marks):
            return False
        named = strict.sound.get("raga") or strict.sound.get("makam")
        retuned = self._system is not None and self._system.name != named and "tuning" not in strict.sound
        return (
            retuned
            or not self._reading.once_strict
            or self._rhythm != Rhythm()
            or Octaves.NEAREST in self._reading.assumed
        )

    def cautions(self) -> tuple[str, ...]:
        """What a page that keeps its strict reading may have meant otherwise."""
        assumed = [
            each for each in self._reading.assumed if each is not Dot.LOW or octaves.wide_leaps(self._notes)
        ]
        others = [(each, next(other for other in type(each) if other is not each)) for each in assumed]
        if octaves.wide_leaps(self._notes) and not any(note.octave for note in self._notes):
            others.append((Octaves.WRITTEN, Octaves.NEAREST))
        return tuple(
            f"{each.meaning}, as in strict notation; the other reading is --read {other.word}"
            for each, other in others
        )

    def score(self) -> Score:
        page, system, remarks = self._page, self._system, self._reading.remarks
        settings: dict[int, list[str]] = defaultdict(list)
        if system and system.name:
            settings[0].append(f"{'raga' if isinstance(system, Raga) else 'makam'} = {system.name}")
        seen = {"tuning"} if system else set()
        for header in page.headers:
            timed = header.key in ("tempo", "speed", "units")
            if (timed or header.key not in seen) and (value := self._value(header)):
                settings[header.line.number if timed else 0].append(f"{header.key} = {value}")
                seen.add(header.key)
        self._set_talas(settings, seen)
        assumed = [f"{each.meaning} ({each.word})" for each in self._reading.assumed]
        told = [self._heading(), *(["assumed: " + "; ".join(assumed)] if assumed else []), *remarks]
        if len(leaps := octaves.wide_leaps(self._notes)) > len(self._notes) / 12:
            told.append(f"check the octaves: there are wide leaps, the first on line {leaps[0].line}")
        skipped = sorted({line.number for line in page.skipped if line.strays or line.notes})
        for what, numbers in (
            ("skipped as lyrics or text", skipped),
            (
                "skipped a cue, a count of repeats or a comment",
                [line.number for line in page.music if line.cue],
            ),
        ):
            if numbers:
                listed = ", ".join(map(str, numbers[:MAX_LISTED]))
                more = f" and {len(numbers) - MAX_LISTED} more" * (len(numbers) > MAX_LISTED)
                told.append(f"{what}: line{'s' * (len(numbers) > 1)} {listed}{more}")
        return written(page, self._rhythm, settings, list(dict.fromkeys(told))[:MAX_LISTED], self._path)

    def _heading(self) -> str:
        system = self._system
        if isinstance(system, Makam):
            return f"read in the {'Arabic maqam' if system.arabic else 'Turkish makam'} {system.name}"
        if system and system.name:
            other = (
                f"; for its namesake, give --raga {next(e for e in self._named if e != system).name}"
                if len(self._named) > 1
                else ""
            )
            return (
                f"read in the {'Hindustani' if system.hindustani else 'Carnatic'} raga {system.name}{other}"
            )
        if system:
            return "read in the page's own scale"
        return "no raga or makam is named, so plain notes are the major scale's; give --raga or --makam"

    def _value(self, header: Header) -> str | None:
        """As strict notation takes it. One that is not understood is skipped, or with = is an error."""
        key, value = header.key, header.value
        match key:
            case "tonic":
                found = find_tonic(value)
            case "tempo" | "speed" | "units":
                number = re.search(r"[0-9]+(?:\.[0-9]+)?(?: over [0-9]+)?", value)
                found = number and number[0]
            case "instrument":
                found = known_as(Catalog(key, data_files("instruments", ".toml")), value)
            case "tuning" | "gamaka" | "drone" | "side_strings":
                found = value if self._reading.once_strict else None
            case _:
                return None
        if not found and "=" in header.line.text:
            return value
        if not found:
            self._reading.remarks.append(f"skipped the {key} {quoted(value)} on line {header.line.number}")
        return found

    def _set_talas(self, settings: dict[int, list[str]], given: set[str]) -> None:
        """Strict notation checks each cycle, so a tala that the bars do not fill is left out."""
        bars, rhythm, remarks = self._bars, self._rhythm, self._reading.remarks
        units = bars.units(rhythm)
        if (bars and bars.misfit(rhythm) > MARGIN) or (units is None and any(self._talas.values())):
            remarks.append("the bars are uneven or do not fill the tala, so check the rhythm")
        if units is None or units < 1 or "speed" in given or "units" in given:
            return
        if units > 1:
            settings[0].append(f"units = {units}")
            remarks.append(f"{units} units go to a beat")
        last: Tala = ()
        for number, tala in self._talas.items():
            if tala != last:
                settings[number].append(f"tala = {'+'.join(map(str, tala)) or 'none'}")
            last = tala
