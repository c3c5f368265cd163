#!/bin/sh
# Freezes a Redis primary, 6.2 or later: `redis.sh freeze` as a pre hook, `redis.sh thaw` as a post
# hook. Further arguments go to redis-cli, such as `-p 6380`.
#
# Writers wait, readers go on, and the dump and the append-only file hold every write so far. The
# password comes from REDISCLI_AUTH or REDIS_PASSWORD. The freeze ends by itself after an hour.
set -eu
case ${1:-} in
  freeze | thaw) task=$1; shift ;;
  *) echo 'give freeze or thaw as the first argument' >&2; exit 2 ;;
esac
[ -z "${REDIS_PASSWORD:-}" ] || export REDISCLI_AUTH="${REDISCLI_AUTH:-$REDIS_PASSWORD}"

# Holds what Redis said of itself when it was frozen. /dev/shm is on no disk that could be frozen.
state=/dev/shm/astra-redis-$(echo "$*" | cksum | tr ' ' -)

fail() { echo "$1"; exit 1; }
# redis-cli exits with 0 after an error, so each answer is read.
expect() { case $2 in "$1"*) ;; *) fail "Redis answered: $2" ;; esac; }
info() { redis-cli "$@" INFO | tr -d '\r'; }
# A restart changes the first of these, and a write the second, until a save changes the third.
fingerprint() { info "$@" | grep -E '^(run_id|rdb_changes_since_last_save|rdb_last_save_time):'; }

# Waits until Redis is writing to none of its files.
await_quiet() {
  while
    report=$(info "$@")
    expect '# Server' "$report"
    echo "$report" | grep -Eq '^(rdb_bgsave_in_progress|aof_rewrite_(in_progress|scheduled)|aof_buffer_length):[1-9]'
  do sleep 0.1; done
}

if [ "$task" = freeze ]; then
  rm -f "$state"
  (umask 077; set -C; true >"$state")
  # A replica goes on taking its primary's writes.
  expect master "$(redis-cli "$@" ROLE 2>&1)"
  echo pausing >"$state"
  expect OK "$(redis-cli "$@" CLIENT PAUSE 3600000 WRITE 2>&1)"
  await_quiet "$@"
  expect 'Background saving started' "$(redis-cli "$@" BGSAVE 2>&1)"
  await_quiet "$@"
  echo "$report" | grep -q '^rdb_last_bgsave_status:ok' || fail 'Redis could not save; see its log'
  fingerprint "$@" >"$state"
elif [ -e "$state" ] && [ ! -s "$state" ]; then
  echo 'the freeze failed before it paused anything'
  rm "$state"
else
  frozen=$(cat "$state" 2>/dev/null) || frozen=missing
  now=$(fingerprint "$@") || true
  expect OK "$(redis-cli "$@" CLIENT UNPAUSE 2>&1)"
  rm -f "$state"
  # After `pausing`, the freeze has failed already.
  [ "${ASTRA_RECOVERY:-}" ] || [ "$frozen" = pausing ] || [ "$frozen" = "$now" ] ||
    fail 'Redis was not frozen throughout'
fi
