#!/bin/sh
# "save" writes Redis's data to disk; "clear" empties a cache that a restore has made stale.
set -eu
case "${1:-}" in
  save) redis-cli SAVE ;;
  clear) redis-cli FLUSHALL ;;
  *) echo "usage: $0 save|clear" >&2; exit 2 ;;
esac
