"""A small wheel that makes the source folder importable, and adds the `dsengine` command.

`pip install -e` needs the network for its build tools. It also writes the folder's full path to a
.pth file, which Python 3.11 on Windows misreads if it has accents. Our path is relative.
"""

import base64
import hashlib
import os
import zipfile
from pathlib import Path

from installation.versions import read_project, read_requirements


def link_files(root: Path, packages: Path) -> dict[str, str]:
    """The text of each file, by its path inside site-packages."""
    project = read_project(root)
    name, version = project["name"], project["version"]
    info = f"{name}-{version}.dist-info"
    needs = [f"Requires-Dist: {requirement}" for requirement in read_requirements(root)]
    scripts = [f"{script} = {function}" for script, function in project["scripts"].items()]
    files = {
        f"{name}.pth": [os.path.relpath(root, packages)],
        f"{info}/entry_points.txt": ["[console_scripts]", *scripts],
        f"{info}/WHEEL": ["Wheel-Version: 1.0", "Root-Is-Purelib: true", "Tag: py3-none-any"],
        f"{info}/METADATA": [
            "Metadata-Version: 2.1",
            f"Name: {name}",
            f"Version: {version}",
            *needs,
        ],
    }
    return {path: "\n".join([*lines, ""]) for path, lines in files.items()}


def is_linked(root: Path, packages: Path) -> bool:
    return all(
        (packages / path).is_file() and (packages / path).read_bytes() == text.encode()
        for path, text in link_files(root, packages).items()
    )


def write_wheel(files: dict[str, str], folder: Path) -> Path:
    info = next(path for path in files if path.endswith("/METADATA")).partition("/")[0]
    wheel = folder / f"{info.removesuffix('.dist-info')}-py3-none-any.whl"
    record = []
    with zipfile.ZipFile(wheel, "w") as archive:
        for path, text in files.items():
            content = text.encode()
            archive.writestr(path, content)
            digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=")
            record.append(f"{path},sha256={digest.decode()},{len(content)}")
        archive.writestr(f"{info}/RECORD", "\n".join([*record, f"{info}/RECORD,,", ""]))
    return wheel
