#!/bin/sh
# Double-click this file to open dsengine on a Mac.
exec /bin/sh "$(dirname "$0")/installation/start.sh" "$@"
