"""Reliability of mechanical parts. The names in `__all__` are the public Python interface; all else may change."""

from importlib import import_module
from typing import Any

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "failure_probability": "notebook",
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


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mechrel' has no attribute '{name}'")
    return getattr(import_module(f"mechrel.{_HOMES[name]}"), name)
