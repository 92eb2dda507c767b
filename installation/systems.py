"""How pip and uv name each kind of computer."""

from dataclasses import dataclass

from installation.pythons import SUPPORTED

Target = tuple[str, str]  # a system, and a version of Python

TARGETS: list[Target] = [(name, version) for name in SUPPORTED for version in SUPPORTED[name]]
OLDEST_MACOS = 12
OLDEST_GLIBC_MINOR = 28


@dataclass(frozen=True)
class System:
    description: str
    sys_platform: str
    platform_machine: str
    uv_platform: str
    wheel_tags: tuple[str, ...]


def _mac(description: str, machine: str, uv_machine: str) -> System:
    return System(
        f"a Mac with {description} and macOS {OLDEST_MACOS} or later",
        "darwin",
        machine,
        f"{uv_machine}-apple-darwin",
        (f"macosx_{OLDEST_MACOS}_0_{machine}",),
    )


def _linux(description: str, machine: str) -> System:
    # pip accepts the tags of an older macOS by itself, but not those of an older glibc.
    tags = [f"manylinux_2_{minor}" for minor in range(OLDEST_GLIBC_MINOR, 4, -1)]
    return System(
        f"Linux on {description} with glibc 2.{OLDEST_GLIBC_MINOR} or later",
        "linux",
        machine,
        f"{machine}-{tags[0]}",
        tuple(f"{tag}_{machine}" for tag in [*tags, "manylinux2014"]),
    )


SYSTEMS = {
    "windows": System("64-bit Windows", "win32", "AMD64", "x86_64-pc-windows-msvc", ("win_amd64",)),
    "mac": _mac("an Apple chip", "arm64", "aarch64"),
    "mac-intel": _mac("an Intel chip", "x86_64", "x86_64"),
    "linux": _linux("an Intel or AMD chip", "x86_64"),
    "linux-arm": _linux("an ARM chip", "aarch64"),
}
