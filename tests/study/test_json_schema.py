import json

import jsonschema
import pytest

from mechrel import resources
from mechrel.examples import write_example
from mechrel.study.json_schema import SCHEMA_FILE, study_schema
from mechrel.study.load import load

SCHEMA = study_schema()
CHECKER = jsonschema.Draft7Validator(SCHEMA)


def undescribed(node, path=""):
    if isinstance(node, dict):
        yield from (f"{path}.{key}" for key, own in node.get("properties", {}).items() if not own.get("description"))
    for key, child in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        yield from undescribed(child, f"{path}/{key}") if key != "if" else ()


def test_every_key_has_a_description():
    jsonschema.Draft7Validator.check_schema(SCHEMA)
    assert len(SCHEMA["definitions"]) > 50
    assert list(undescribed(SCHEMA)) == []


@pytest.mark.parametrize("name", resources.examples())
def test_an_example_links_to_a_schema_that_accepts_it(name, tmp_path):
    study = write_example(name, tmp_path)
    assert study.read_text().splitlines()[0].endswith(f"$schema={SCHEMA_FILE}")
    checker = jsonschema.Draft7Validator(json.loads((tmp_path / SCHEMA_FILE).read_text()))
    assert [error.message for error in checker.iter_errors(load(study).source.content)] == []


@pytest.mark.parametrize(
    ("study", "place"),
    [
        ({"limit_state": {}}, "$"),
        ({"seed": -1}, "$.seed"),
        ({"variables": {"a": {"distribution": "gauss"}}}, "$.variables.a.distribution"),
        ({"model": {"type": "thermoelastic", "material": {"yung": 1}}}, "$.model.material"),
        ({"model": {"type": "expression", "outputs": {}, "loads": []}}, "$.model"),
        ({"weakest_link": {"a": {"law": "weibull", "modulus": 10}}}, "$.weakest_link.a"),
        ({"constants": {"a": {"value": 1}}}, "$.constants.a"),
        ({"methods": ["form", "guess"]}, "$.methods"),
    ],
)
def test_a_fault_is_found_at_its_key(study, place):
    assert [error.json_path for error in CHECKER.iter_errors(study)] == [place]
