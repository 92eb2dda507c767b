#!/bin/sh
# Double-click this file to open dsengine on Linux. You may have to choose "Run as a Program".
folder=$(dirname "$(readlink -f "$0")")
start=$folder/installation/start.sh

if [ -t 0 ] || [ -t 2 ] || [ $# -gt 0 ] || [ -z "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]; then
  exec /bin/sh "$start" "$@"
fi

# A file manager gave us no terminal. Without one, nobody could read a message or stop the server.
for terminal in xdg-terminal-exec ptyxis gnome-terminal kgx konsole xfce4-terminal mate-terminal \
  x-terminal-emulator qterminal lxterminal alacritty kitty foot xterm; do
  command -v "$terminal" >/dev/null || continue
  case $terminal in
    xdg-terminal-exec | kitty | foot) exec "$terminal" /bin/sh "$start" ;;
    ptyxis | gnome-terminal | kgx) exec "$terminal" -- /bin/sh "$start" ;;
    xfce4-terminal | mate-terminal) exec "$terminal" -x /bin/sh "$start" ;;
    *) exec "$terminal" -e /bin/sh "$start" ;;
  esac
done

message="dsengine found no terminal program. Open a terminal in its folder, and type: sh start-linux.sh"
echo "$message" >&2
zenity --error --text "$message" 2>/dev/null ||
  kdialog --error "$message" 2>/dev/null ||
  notify-send dsengine "$message" 2>/dev/null ||
  xmessage "$message" 2>/dev/null
exit 1
