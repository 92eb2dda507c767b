#!/bin/sh
# What the starters for macOS and Linux share.
# Any Python will do here. bootstrap.py looks for a better one, or says which to install.
root=$(dirname "$0")/..
system=$(uname -s)
[ -z "${DSENGINE_NOT_STARTED:-}" ] || rm -f "$DSENGINE_NOT_STARTED"

works() {
  path=$(command -v "$1") || return 1
  # Without Apple's developer tools, this file only opens a dialog that offers them.
  if [ "$system" = Darwin ] && [ "$path" = /usr/bin/python3 ]; then
    xcode-select -p >/dev/null 2>&1 || return 1
  fi
  "$path" -c "" </dev/null >/dev/null 2>&1
}

find_python() {
  for python in python3 python3.14 python3.13 python3.12 python3.11 python \
    /Library/Frameworks/Python.framework/Versions/3.*/bin/python3 \
    /opt/homebrew/bin/python3 /opt/homebrew/bin/python3.?? /usr/local/bin/python3.?? \
    "$HOME"/.pyenv/versions/3.*/bin/python3 "$HOME"/.local/share/uv/python/*/bin/python3 \
    "$HOME"/*conda3/bin/python3 "$HOME"/miniforge3/bin/python3; do
    works "$python" && return
  done
  return 1
}

explain_missing_python() {
  echo "dsengine needs Python, and did not find it on this computer."
  echo
  if [ "$system" = Darwin ]; then
    echo "1. Open https://www.python.org/downloads/macos/"
    echo "2. Under Python 3.13, download the macOS installer, and run it."
  else
    echo "1. Open a terminal."
    echo "2. On Debian or Ubuntu, type: sudo apt install python3 python3-venv"
    echo "   On Fedora, type: sudo dnf install python3.13"
  fi
  echo "3. Double-click the same file again."
  echo
  echo "If this computer has no internet, read the file installing.md in the folder docs."
}

if find_python; then
  echo "dsengine is starting. Keep this window open while you work, and close it to stop." >&2
  DSENGINE_ANY_PYTHON=1 "$python" "$root/bootstrap.py" "$@"
  status=$?
else
  explain_missing_python >&2
  status=1
fi

# The window may close with this script, before anyone has read the message. 130 is Ctrl+C.
if [ "$status" != 0 ] && [ "$status" != 130 ] && [ -t 0 ]; then
  printf '\nPress Enter to close this window. ' >&2
  read -r _
fi
exit "$status"
