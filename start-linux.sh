#!/bin/sh
# Double-click this file to open dsengine on Linux. You may have to choose "Run as a Program".
folder=$(dirname "$(readlink -f "$0")")
start=$folder/installation/start.sh

if [ -t 0 ] || [ -t 2 ] || [ $# -gt 0 ] || [ -z "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]; then
  exec /bin/sh "$start" "$@"
fi

# A file manager gave us no terminal. Without one, nobody could read a message or stop the server.
# start.sh removes this file, so a failure with the file still there is the terminal's own.
DSENGINE_NOT_STARTED=$(mktemp)
export DSENGINE_NOT_STARTED
set -- /bin/sh "$start"
for terminal in xdg-terminal-exec ptyxis gnome-terminal kgx konsole xfce4-terminal mate-terminal \
  x-terminal-emulator qterminal lxterminal alacritty kitty foot xterm; do
  command -v "$terminal" >/dev/null || continue
  case $terminal in
    xdg-terminal-exec | kitty | foot) "$terminal" "$@" ;;
    ptyxis | gnome-terminal | kgx) "$terminal" -- "$@" ;;
    xfce4-terminal | mate-terminal) "$terminal" -x "$@" ;;
    *) "$terminal" -e "$@" ;;
  esac && exit
  [ -e "$DSENGINE_NOT_STARTED" ] || exit
done
rm -f "$DSENGINE_NOT_STARTED"

message="dsengine could not open a terminal. Open one in its folder, and type: sh start-linux.sh"
echo "$message" >&2
zenity --error --text "$message" 2>/dev/null ||
  kdialog --error "$message" 2>/dev/null ||
  notify-send dsengine "$message" 2>/dev/null ||
  xmessage "$message" 2>/dev/null
exit 1
