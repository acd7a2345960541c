"""Reliability of mechanical parts. The names in `__all__` are the public Python interface; all else may change."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mechrel.api.probability import failure_probability as failure_probability
    from mechrel.api.result import StudyResult as StudyResult
    from mechrel.api.studies import load_study as load_study
    from mechrel.api.studies import run_study as run_study
    from mechrel.errors import MechrelError as MechrelError
    from mechrel.life.crack_growth import defect_life as defect_life
    from mechrel.life.crack_growth import paris_life as paris_life
    from mechrel.life.damage import chaboche_damage as chaboche_damage
    from mechrel.life.flow_stress import hansel_spittel as hansel_spittel
    from mechrel.life.plasticity import dissipated_energy as dissipated_energy
    from mechrel.life.plasticity import plastic_amplitude as plastic_amplitude
    from mechrel.probability.families import distribution as distribution
    from mechrel.reliability.answer import Answer as Answer
    from mechrel.results import read_summary as read_summary
    from mechrel.weakest_link.flaw_growth import FlawGrowth as FlawGrowth
    from mechrel.weakest_link.flaw_growth import Growth as Growth

# Each name is imported on first use, so that the command line need not wait for SciPy and numba.
_HOMES = {
    "load_study": "api.studies",
    "run_study": "api.studies",
    "StudyResult": "api.result",
    "failure_probability": "api.probability",
    "Answer": "reliability.answer",
    "distribution": "probability.families",
    "read_summary": "results",
    "MechrelError": "errors",
    "hansel_spittel": "life.flow_stress",
    "paris_life": "life.crack_growth",
    "defect_life": "life.crack_growth",
    "chaboche_damage": "life.damage",
    "plastic_amplitude": "life.plasticity",
    "dissipated_energy": "life.plasticity",
    "FlawGrowth": "weakest_link.flaw_growth",
    "Growth": "weakest_link.flaw_growth",
}
__all__ = list(_HOMES)


def __dir__() -> list[str]:
    return sorted(_HOMES)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'mechrel' has no attribute '{name}'")
        return getattr(import_module(f"mechrel.{_HOMES[name]}"), name)
