import errno
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from installation.failures import InstallError, explain_pip, explain_system
from installation.pip_runner import Pip

TARGET = ("mac", "3.13")
NO_MATCH = "\nERROR: No matching distribution found for numba==0.68.1"


@pytest.mark.parametrize(
    "output, cause",
    [
        ("OSError: [Errno 28] No space left on device", "disk is full"),
        ("OSError: [WinError 5] Access is denied: 'numpy'", "may not write"),
        ("HINT: this system does not have Windows Long Path support enabled.", "too long"),
        (r"Wheel 'a' located at C:\é f\a-1-py3-none-any.whl is invalid.", "file a-1-py3-none-any"),
        ("SSLError('[SSL: CERTIFICATE_VERIFY_FAILED]')" + NO_MATCH, "Check the date"),
        ("ProxyError('Cannot connect', NewConnectionError())" + NO_MATCH, "proxy"),
        ("NewConnectionError('Name or service not known')" + NO_MATCH, "Connect to the internet"),
        ("ReadTimeoutError: Read timed out.", "broke during a download"),
        ("The user requested (constraint) numpy<2", "demand numpy<2"),
        (NO_MATCH, "no ready-made numba==0.68.1 for this computer and Python 3.13"),
        ("Something {new} happened", "Something {new} happened"),
    ],
)
def test_a_failure_of_pip_is_named(output, cause):
    assert cause in explain_pip(output, TARGET)


def test_a_missing_wheel_is_not_blamed_on_the_internet():
    assert "internet" not in explain_pip(NO_MATCH, TARGET)


def test_a_failure_of_the_system_is_named():
    assert "disk is full" in explain_system(OSError(errno.ENOSPC, ""))
    assert "may not write" in explain_system(OSError(errno.EROFS, ""))
    assert "versions.txt is missing" in explain_system(OSError(errno.ENOENT, "", "versions.txt"))


class Refusing(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_error(403)


@pytest.mark.slow
def test_a_refusal_that_pip_reports_as_a_missing_package_is_named(tmp_path, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.delenv("PIP_NO_INDEX")
        monkeypatch.setenv("PIP_INDEX_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        pip = Pip([sys.executable, "-m", "pip"])
        with pytest.raises(InstallError, match="answered with the error 403"):
            pip.fetch(["download", "--dest", tmp_path], ["leaf==1.0"], TARGET)
        server.shutdown()
