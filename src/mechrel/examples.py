"""The example studies that `mechrel init` writes."""

import re
from pathlib import Path

from mechrel import resources
from mechrel.errors import InputError, suggestion
from mechrel.storage import replacing


def describe_examples() -> str:
    lines = []
    for name, path in resources.examples().items():
        title = re.search(r'^title: "?(.*?)"?$', path.read_text(encoding="utf-8"), re.MULTILINE)
        lines.append(f"{name:20}{title[1] if title else ''}")
    return "\n".join(lines)


def write_example(name: str, folder: Path) -> Path:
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
    files[study] = text.encode()
    for path, content in files.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} exists already. Move it, or give another folder with --out.")
    for path, content in files.items():
        with replacing(path) as partial:
            partial.write_bytes(content)
    return study
