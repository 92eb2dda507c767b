"""`streamlit run app.py`, which keeps a report of what it holds and of what it must never do.

The look-ups of this machine's addresses are replaced, so nothing leaves the machine. The number
of hours in the file `ask` is added to the clock by which closed tabs are forgotten.
"""

import gc
import json
import os
import sys
import tempfile
import threading
import time
from pathlib import Path
from types import SimpleNamespace

from streamlit import net_util, runtime
from streamlit.web import cli

from dsengine.estimation import engine
from dsengine.ui import privacy
from dsengine.ui.tab import register

HOLDERS = ("dsengine.intake.values.column", "dsengine.core.cohort", "dsengine.ui.shared.upload")
report = {"look-ups": 0, "temporary files": 0, "repeated estimates": 0}
clock = SimpleNamespace(ahead=0, monotonic=time.monotonic, sleep=time.sleep)


def look_up():
    report["look-ups"] += 1


def counting(rollover):
    def counted(self):
        report["temporary files"] += 1
        rollover(self)

    return counted


def noting_repeats(estimate):
    made = set()

    def noted(cohort, key, times, *rest, **more):
        if threading.current_thread().name != "warm-up":
            name = (cohort.token, key, tuple(times))
            report["repeated estimates"] += name in made
            made.add(name)
        return estimate(cohort, key, times, *rest, **more)

    return noted


def keep_reporting(folder):
    while True:
        time.sleep(0.1)
        if (folder / "ask").exists():
            if hours := int((folder / "ask").read_text()):
                clock.ahead += 3600 * hours
                time.sleep(3 * privacy.SECONDS_BETWEEN_CHECKS)
            server = runtime.get_instance()
            files = server._uploaded_file_mgr.file_storage
            report["uploads"] = sum(map(len, list(files.values())))
            report["downloads"] = sum(
                file.filename == "report.html"
                for file in list(server.media_file_mgr._storage._files_by_id.values())
            )
            report["sessions"] = len(server._session_mgr.list_sessions())
            kinds = (type(each).__module__ for each in gc.get_objects())
            report["tables"] = sum(kind in HOLDERS for kind in kinds)
            (folder / "report").write_text(json.dumps(report))
            os.remove(folder / "ask")


if __name__ == "__main__":
    net_util.get_external_ip = net_util.get_internal_ip = look_up
    tempfile.SpooledTemporaryFile.rollover = counting(tempfile.SpooledTemporaryFile.rollover)
    engine.estimate_curve = noting_repeats(engine.estimate_curve)
    clock.time = lambda: time.time() + clock.ahead
    register.time, privacy.SECONDS_BETWEEN_CHECKS = clock, 0.1
    threading.Thread(target=keep_reporting, args=(Path.cwd(),), daemon=True).start()
    cli.main(sys.argv[1:])
