"""The folder wheels/, which keeps every downloaded package.

All installing is from this folder. So .venv can be rebuilt without the internet, and the folder
can be filled on another computer.
"""

from pathlib import Path

from installation.failures import InstallError, explain_pip
from installation.pip_runner import Pip, Word, not_found, say
from installation.pythons import label_of_wheels, this_python
from installation.systems import SYSTEMS, TARGETS, Target
from installation.versions import SOURCE_ONLY, Pin, read_pins

FOLDER = "wheels"


def gather(root: Path, pip: Pip, pins: list[Pin], target: Target | None = None) -> None:
    """Put these into wheels/, for this very computer unless a target is given.

    It uses no network if they are all there.
    """
    folder = root / FOLDER
    folder.mkdir(exist_ok=True)
    local: list[Word] = ["--no-deps", "--find-links", folder]
    download: list[Word] = ["download", *local, "--only-binary=:all:", "--dest", folder]
    if target:
        download += [f"--python-version={target[1]}", "--implementation=cp"]
        download += [f"--platform={tag}" for tag in SYSTEMS[target[0]].wheel_tags]
    wanted = target or this_python().target
    present = set(map(Pin.of_file, folder.glob("*.whl")))
    absent = [pin for pin in pins if pin not in present]
    if not absent:
        complete, output = pip.attempt(*download, "--no-index", *map(str, pins))
        if complete:
            return
        if not not_found(output):
            raise InstallError(explain_pip(output, wanted))
        absent = [Pin.parse(not_found(output))]
    # pip asks the server even about a file that it has. With an absent one first, it gives up
    # after one wait if there is no network.
    for_any_computer = set(map(Pin.of_file, folder.glob("*-none-any.whl")))
    doubtful = [pin for pin in pins if pin not in {*absent, *for_any_computer}]
    say(f"Downloading packages for Python {wanted[1]}.")
    try:
        if unbuilt := [str(pin) for pin in absent if pin.name in SOURCE_ONLY]:
            pip.fetch(["wheel", *local, "--wheel-dir", folder], unbuilt, wanted)
        pip.fetch(download, list(map(str, absent + doubtful)), wanted)
    except InstallError as error:
        raise InstallError(f"{error}{'' if target else _mismatch(folder, wanted)}") from None


def label(root: Path, target: Target, pins: list[Pin]) -> None:
    text = "".join(f"{pin}\n" for pin in pins)
    (root / FOLDER / label_of_wheels(*target)).write_text(text, "utf-8")


def discard_outdated(root: Path) -> None:
    listed = {pin for target in TARGETS for pin in read_pins(root, target, tests=True)}
    for wheel in (root / FOLDER).glob("*.whl"):
        if Pin.of_file(wheel) not in listed:
            wheel.unlink()


def _mismatch(folder: Path, wanted: Target) -> str:
    """Why a folder that was prepared elsewhere did not do."""
    prepared = [target for target in TARGETS if (folder / label_of_wheels(*target)).exists()]
    if not prepared:
        return ""
    if wanted in prepared:
        fault = "is incomplete, or was prepared for another version of dsengine"
    else:
        held = ", ".join(f"{system} with Python {version}" for system, version in prepared)
        fault = f"was prepared for {held}. This computer is {wanted[0]} with Python {wanted[1]}"
    return (
        f"\nThe folder wheels {fault}. On a computer with the internet, run "
        f"`python bootstrap.py prepare {wanted[0]}`, and copy that folder here again."
    )
