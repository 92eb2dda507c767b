"""A virtual environment: making it, and reading its state from its own files."""

import csv
import os
import re
import shutil
import sys
import sysconfig
import venv
from dataclasses import dataclass
from pathlib import Path

from installation.failures import InstallError
from installation.pythons import Python, ask, this_python
from installation.versions import Pin

LIBRARIES = (".so", ".pyd", ".dll", ".dylib")
PACKAGE_RECORDS = "[!.]*.dist-info"  # on some disks macOS puts a "._" file beside each


@dataclass(frozen=True)
class Environment:
    folder: Path

    @property
    def programs(self) -> Path:
        return self.folder / ("Scripts" if os.name == "nt" else "bin")

    @property
    def python(self) -> Path:
        return self.programs / ("python.exe" if os.name == "nt" else "python")

    def packages(self, version: str = "") -> Path:
        """Its site-packages, if this version of Python made it."""
        names = {"base": self.folder, "py_version_short": version or this_python().version}
        return Path(sysconfig.get_path("purelib", "venv", names))

    def installed(self, version: str = "") -> set[Pin]:
        return set(map(Pin.of_file, self.packages(version).glob(PACKAGE_RECORDS)))

    def maker(self) -> Python | None:
        return ask([str(self.python)]) if (self.folder / "pyvenv.cfg").exists() else None

    def fault(self) -> str:
        """Why it must be built again, or nothing if it is sound."""
        maker = self.maker()
        if maker is None:
            return "its Python no longer starts"
        if vars(maker) != vars(this_python()):
            return f"another Python ({maker.version}) made it"
        if self._was_moved():
            return "it was moved or copied"
        if damaged := self.damaged_package():
            return f"files of {damaged} are missing"
        return ""

    def damaged_package(self, version: str = "") -> str:
        """This runs at each start. It checks top files, and libraries, which antivirus removes."""
        packages = self.packages(version)
        for info in packages.glob(PACKAGE_RECORDS):
            try:
                lines = (info / "RECORD").read_text("utf-8").splitlines()
            except (OSError, UnicodeError):
                return Pin.of_file(info).name
            for path, *_ in filter(None, csv.reader(lines)):
                vital = path.endswith(LIBRARIES) or (path.endswith(".py") and path.count("/") < 2)
                if vital and not os.path.exists(os.path.join(packages, path)):
                    return Pin.of_file(info).name
        return ""

    def _was_moved(self) -> bool:
        """Its commands then still point to the old place."""
        settings = (self.folder / "pyvenv.cfg").read_text("utf-8", "replace")
        command = re.search(r"^command = (.*)", settings, re.MULTILINE)
        if not command:
            return False
        # The place ends the command that made it. It may have spaces, and another spelling.
        words = command[1].split(" ")
        endings = (" ".join(words[start:]).strip("\"'") for start in range(len(words)))
        return not any(
            os.path.isabs(place) and os.path.isdir(place) and self.folder.samefile(place)
            for place in endings
        )

    def create(self) -> None:
        try:
            venv.create(self.folder, symlinks=os.name != "nt")
        except ValueError as error:  # such as a PATH separator in the folder's name
            raise InstallError(f"Rename or move the folder of dsengine. {error}") from None

    def remove(self) -> None:
        if self.folder.is_symlink() or self.folder.is_file():
            self.folder.unlink()
        elif self.folder.exists():
            if os.name == "nt" and Path(sys.prefix) == self.folder:
                raise InstallError("The Python in .venv is in use. Start from a new window.")
            # On Windows the renaming fails while a dashboard runs, before anything is lost.
            discarded = self.folder.with_name(f"{self.folder.name}-discarded")
            shutil.rmtree(discarded, ignore_errors=True)
            shutil.rmtree(self.folder.rename(discarded), ignore_errors=True)
