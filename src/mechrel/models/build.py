"""From a study's model section to the model."""

from mechrel.arrays import Values
from mechrel.mesh.part import Part
from mechrel.models.command import CommandModel
from mechrel.models.expression import ExpressionModel
from mechrel.models.forming import DrawingModel, StrainsModel
from mechrel.models.imported import ImportedModel
from mechrel.models.protocol import Model
from mechrel.models.python import PythonModel
from mechrel.models.table import TableModel
from mechrel.models.thermoelastic import ThermoelasticModel
from mechrel.study.models.command import CommandSection
from mechrel.study.models.expression import ExpressionSection
from mechrel.study.models.forming import FormingSection, StrainsSection
from mechrel.study.models.imported import ImportedSection
from mechrel.study.models.python import PythonSection
from mechrel.study.models.table import TableSection
from mechrel.study.models.thermoelastic import ThermoelasticSection
from mechrel.study.schema import Study


def build_model(study: Study, part: Part | None, nominal: Values) -> Model:
    """`nominal` holds the study's names at the means of its variables."""
    match section := study.model:
        case ThermoelasticSection() if part:
            return ThermoelasticModel(section, study, part, nominal)
        case FormingSection() if part:
            return DrawingModel(section, study, part, nominal)
        case StrainsSection():
            return StrainsModel(section, nominal)
        case ImportedSection():
            return ImportedModel(section, study, nominal)
        case CommandSection():
            return CommandModel(section, study)
        case PythonSection():
            return PythonModel(section)
        case TableSection():
            return TableModel(section)
        case ExpressionSection():
            return ExpressionModel(section)
    raise AssertionError("the study has no model, or its mesh has not been made")
