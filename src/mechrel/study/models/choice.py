"""The types of model that a study may choose."""

from typing import Annotated

from mechrel.study.language.fields import chosen_by
from mechrel.study.models.base import ModelSection
from mechrel.study.models.command import CommandSection
from mechrel.study.models.expression import ExpressionSection
from mechrel.study.models.forming import FormingSection, StrainsSection
from mechrel.study.models.imported import ImportedSection
from mechrel.study.models.python import PythonSection
from mechrel.study.models.table import TableSection
from mechrel.study.models.thermoelastic import ThermoelasticSection

MODELS: dict[str, type[ModelSection]] = {
    "thermoelastic": ThermoelasticSection,
    "forming": FormingSection,
    "strains": StrainsSection,
    "imported": ImportedSection,
    "command": CommandSection,
    "python": PythonSection,
    "table": TableSection,
    "expression": ExpressionSection,
}
ModelChoice = Annotated[ModelSection, chosen_by("type", "model types", MODELS, MODELS.__getitem__)]
