"""`streamlit run app.py`, which keeps a report of what it holds and of what it must never do.

The look-ups of this machine's addresses are replaced, so nothing leaves the machine.
"""

import gc
import json
import os
import sys
import tempfile
import threading
import time
from pathlib import Path

from streamlit import net_util, runtime
from streamlit.web import cli

HOLDERS = ("dsengine.intake.values.column", "dsengine.core.cohort", "dsengine.ui.shared.upload")
report = {"look-ups": 0, "temporary files": 0}


def look_up():
    report["look-ups"] += 1


def counting(rollover):
    def counted(self):
        report["temporary files"] += 1
        rollover(self)

    return counted


def keep_reporting(folder):
    while True:
        time.sleep(0.1)
        if (folder / "ask").exists():
            files = runtime.get_instance()._uploaded_file_mgr.file_storage
            report["uploads"] = sum(map(len, list(files.values())))
            kinds = (type(each).__module__ for each in gc.get_objects())
            report["tables"] = sum(kind in HOLDERS for kind in kinds)
            (folder / "report").write_text(json.dumps(report))
            os.remove(folder / "ask")


if __name__ == "__main__":
    net_util.get_external_ip = net_util.get_internal_ip = look_up
    tempfile.SpooledTemporaryFile.rollover = counting(tempfile.SpooledTemporaryFile.rollover)
    threading.Thread(target=keep_reporting, args=(Path.cwd(),), daemon=True).start()
    cli.main(sys.argv[1:])
