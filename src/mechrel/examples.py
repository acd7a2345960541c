"""The example studies that `mechrel init` writes."""

import re
from pathlib import Path

from mechrel import resources
from mechrel.errors import InputError, suggestion
from mechrel.storage import replacing
from mechrel.study.json_schema import SCHEMA_FILE, schema_text


def describe_examples() -> str:
    """One line for each, with its name and its title."""
    lines = []
    for name, path in resources.examples().items():
        title = re.search(r'^title: "?(.*?)"?$', path.read_text(encoding="utf-8"), re.MULTILINE)
        lines.append(f"{name:20}{title[1] if title else ''}")
    return "\n".join(lines)


def write_example(name: str, folder: Path) -> Path:
    """Writes the study, the files that it reads and the schema that it links to. Returns the path of the study."""
    known = resources.examples()
    source = known.get({"config": "die"}.get(name, name))
    if source is None:
        raise InputError(f"there is no example '{name}'. {suggestion(name, known, 'examples')}")
    text = source.read_text(encoding="utf-8")
    files = {}
    for needed in re.findall(r"(?:\.\./meshes|\bdata)/[\w.-]+\.\w+", text):
        if (source.parent / needed).is_file():
            files[folder / "data" / Path(needed).name] = (source.parent / needed).read_bytes()
            text = text.replace(needed, f"data/{Path(needed).name}")
    study = folder / f"{name}.yaml"
    files[study] = f"# yaml-language-server: $schema={SCHEMA_FILE}\n{text}".encode()
    for path, content in files.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} exists already. Move it, or give another folder with --out.")
    files[folder / SCHEMA_FILE] = schema_text().encode()  # it replaces that of an earlier version
    for path, content in files.items():
        with replacing(path) as partial:
            partial.write_bytes(content)
    return study
