"""The real installer around a dsengine of a few lines, which has one dependency."""

import shutil
import subprocess
import sys
from pathlib import Path

from installation.project_link import write_wheel
from installation.versions import LIST

ROOT = Path(__file__).parents[2]
PYPROJECT = """
[project]
name = "dsengine"
version = "7.0"
scripts = { dsengine = "dsengine:main" }
"""
PACKAGE = """
import sys
import leaf

def main():
    print(leaf.VERSION, *sys.argv[1:])
    return 3 if "fail" in sys.argv else 0
"""


def wheel(folder, name="leaf", version="1.0", tag="py3-none-any"):
    folder.mkdir(exist_ok=True)
    info = f"{name}-{version}.dist-info"
    files = {
        f"{name}.py": f"VERSION = '{version}'",
        f"{info}/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n",
        f"{info}/WHEEL": f"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: {tag}\n",
    }
    return write_wheel(files, folder).rename(folder / f"{name}-{version}-{tag}.whl")


class TinyProject:
    def __init__(self, root):
        self.root = root
        shutil.copytree(ROOT / "installation", root / "installation")
        for path in [ROOT / "bootstrap.py", *ROOT.glob("start-*")]:
            shutil.copy(path, root)
        (root / "dsengine").mkdir()
        (root / "dsengine/__init__.py").write_text(PACKAGE)
        (root / "dsengine/__main__.py").write_text("from . import main\nraise SystemExit(main())")
        (root / "pyproject.toml").write_text(PYPROJECT)
        (root / "requirements.txt").write_text("leaf>=1.0\n")
        self.pin("leaf==1.0")

    def pin(self, *lines):
        (self.root / LIST).write_text("\n".join(lines))

    def start(self, *words, python=sys.executable):
        command = [python, self.root / "bootstrap.py", *words]
        return subprocess.run(
            command, capture_output=True, text=True, errors="replace", cwd=self.root.parent
        )
