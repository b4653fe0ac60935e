"""Plucked strings, from "Model-based synthesis of the ud and the Renaissance lute".

voice:  excitation ── pluck-position comb ─┬─ string ─┬─ + effects ── sound, send
                                           └─ string ─┘  (one to three)
body:   send ─┬─ resonators ───────────────────────┬─ + ── sound
              └─ coupling matrix ⇄ open strings ───┘

On a flat bridge, each string's loop also runs through `stiffness` and the roll of `bridge`.
"""

from ..model import Kernel, Model
from .body import BodyState, render_body
from .course import CONTROLS, State, render
from .effects import EFFECT_COUNT, FIRST_KEY
from .file import PluckedFile
from .patch import prepare

MODEL = Model(
    PluckedFile,
    prepare,
    Kernel(render, State),
    Kernel(render_body, BodyState),
    CONTROLS,
    range(FIRST_KEY, FIRST_KEY + EFFECT_COUNT),
)
