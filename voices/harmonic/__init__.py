"""Harmonics plus noise: the Karnatic flute, the concert flute and the ney."""

from ..model import Kernel, Model
from .file import HarmonicFile, prepare
from .kernel import CONTROLS, State, render

MODEL = Model(HarmonicFile, prepare, Kernel(render, State), controls=CONTROLS)
