"""Opening the dashboard from any folder."""

import socket

from dsengine.errors import InputError

LOOPBACK = "127.0.0.1"
HOSTS = (LOOPBACK, "localhost")


def launch(port: int | None = None, open_browser: bool = True) -> None:
    """Serve until the user presses Ctrl+C. Without a port, take the first free one from 8501."""
    from streamlit.web.cli import main as streamlit

    from dsengine.ui.navigation import APP_FOLDER

    # Flags outrank any Streamlit settings that the user keeps for other apps.
    flags = [
        f"--server.address={LOOPBACK}",
        *(f"--server.allowedHosts={host}" for host in HOSTS),
        "--browser.gatherUsageStats=false",
        f"--server.headless={not open_browser}",
    ]
    if port is not None:
        _check_port(port)
        flags.append(f"--server.port={port}")
    streamlit(["run", str(APP_FOLDER / "app.py"), *flags], standalone_mode=False)


def _check_port(port: int) -> None:
    if not 0 < port < 2**16:
        raise InputError(f"A port is a number from 1 to 65535, not {port}.")
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        raise InputError(
            f"Port {port} is in use or not allowed. Choose another, or leave --port out."
        ) from None
