"""The types of model. Each is imported only when a study uses it."""

from importlib import import_module
from typing import Annotated

from mechrel.models.protocol import ModelSection
from mechrel.study.fields import chosen_by

MODELS = {
    "thermoelastic": "thermoelastic.ThermoelasticSection",
    "forming": "forming.FormingSection",
    "strains": "forming.StrainsSection",
    "imported": "imported.ImportedSection",
    "command": "command.CommandSection",
    "python": "python.PythonSection",
    "table": "table.TableSection",
    "expression": "expression.ExpressionSection",
}


def _section(name: str) -> type[ModelSection]:
    module, _, attribute = MODELS[name].partition(".")
    return getattr(import_module(f"mechrel.models.{module}"), attribute)


ModelChoice = Annotated[ModelSection, chosen_by("type", "model types", MODELS, _section)]
