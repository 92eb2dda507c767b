"""Install dsengine into .venv beside this file, then use it. This needs only Python itself.

python bootstrap.py          open the dashboard; other arguments go to the dsengine command
python bootstrap.py test     run the tests; other arguments go to pytest
python bootstrap.py lint     run ruff, mypy and import-linter
python bootstrap.py install  only install
python bootstrap.py prepare  download the packages for a computer that has no internet
python bootstrap.py pin      write the list of tested versions again
python bootstrap.py lowest   resolve the lower bounds of requirements.txt

Python 2.7 must be able to run this file, so that it can hand over to a newer one.
"""

import os
import sys

ROOT = os.path.dirname(os.path.realpath(__file__))
INTERRUPTED = 130


def main(arguments):
    # type: (list[str]) -> int
    if not os.path.isdir(os.path.join(ROOT, "installation")):
        sys.exit("Files of dsengine are missing. Unpack the whole ZIP file, and start from there.")
    sys.path.insert(0, ROOT)  # Python leaves it out under -I or -P
    from installation import processes, pythons

    # The starters set this, as they take the first Python that they find.
    chosen_by_user = not os.environ.pop("DSENGINE_ANY_PYTHON", "")
    current = pythons.this_python()
    other = pythons.choose(ROOT, current, chosen_by_user)
    if other is None:
        sys.exit(pythons.refusal(current))
    if other:
        return processes.run(other + [os.path.join(ROOT, "bootstrap.py")] + arguments)
    from installation import commands

    return commands.main(ROOT, arguments)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
