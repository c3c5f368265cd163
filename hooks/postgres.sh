#!/bin/sh
# Freezes a PostgreSQL primary: `postgres.sh freeze` as a pre hook, `postgres.sh thaw` as a post hook.
#
# Writers to tables and large objects wait, and readers go on. psql must connect as a superuser with
# no prompt, as it does in the official image. The freeze ends by itself after an hour.
set -eu
export PGUSER="${PGUSER:-${POSTGRES_USER:-postgres}}" PGDATABASE=postgres PGAPPNAME=astra

# A lock lasts as long as its session, so the freeze leaves a psql behind for each database. Waiting
# writers may take every connection, so the thaw reaches those through empty files and not through
# SQL. /dev/shm is on no disk that could be frozen.
state=/dev/shm/astra-postgres-$(echo "${PGHOST:-} ${PGPORT:-}" | cksum | tr ' ' -)

# Where PostgreSQL is process 1, it takes an orphan that fails for a crash of its own. With this
# trap, each shell outlives its command.
outlive() { trap 'exit 1' TERM; }
sql() { outlive; psql -XAtq -v ON_ERROR_STOP=1 "$@"; }

# Waits up to $1 tenths of a second until the command that follows succeeds.
await() {
  tries=$1; shift
  until "$@"; do
    tries=$((tries - 1))
    [ $tries -gt 0 ] || return 1
    sleep 0.1
  done
}
either() { [ -e "$1" ] || [ -e "$2" ]; }

# To wait for one table while holding another can deadlock with a transaction that takes the two in
# the other order, and PostgreSQL would abort that transaction after deadlock_timeout. So only the
# first lock may take long. For any other, this yields at once if the table's holder is waiting for
# us, or else after half of deadlock_timeout. It gives every lock back, and the next round starts
# with the table that was busy.
lock_everything() {
  cat <<'SQL'
SELECT count(set_config(name, wanted, false)) AS changed FROM pg_settings JOIN (VALUES
  ('statement_timeout', '0'), ('transaction_timeout', '0'),
  ('idle_in_transaction_session_timeout', '1h')) AS ours (name, wanted) USING (name) \gset
BEGIN ISOLATION LEVEL READ COMMITTED;
DO $$
DECLARE
  give_up timestamptz := clock_timestamp() + '1min';
  patience text := greatest(setting::int / 2, 1) FROM pg_settings WHERE name = 'deadlock_timeout';
  busy oid[] := '{}';
  target oid;
BEGIN
  LOOP
    BEGIN
      SET LOCAL lock_timeout = '1min';
      -- The second pass finds the tables that were made before pg_class was locked.
      FOR pass IN 1..2 LOOP
        FOR target IN SELECT oid FROM pg_class
          WHERE relkind = 'r' AND relpersistence <> 't' AND (relnamespace <> 'pg_catalog'::regnamespace
            OR relname IN ('pg_class', 'pg_largeobject', 'pg_largeobject_metadata'))
          ORDER BY array_position(busy, oid)
        LOOP
          BEGIN
            EXECUTE format('LOCK ONLY %s IN SHARE MODE NOWAIT', target::regclass);
          EXCEPTION WHEN lock_not_available THEN
            IF pg_backend_pid() IN (WITH RECURSIVE ahead (pid) AS (
              SELECT pid FROM pg_locks WHERE relation = target AND granted
                AND mode NOT IN ('AccessShareLock', 'RowShareLock', 'ShareLock')
              UNION SELECT unnest(pg_blocking_pids(pid)) FROM ahead) TABLE ahead)
            THEN RAISE; END IF;
            EXECUTE format('LOCK ONLY %s IN SHARE MODE', target::regclass);
          END;
          PERFORM set_config('lock_timeout', patience, true);
        END LOOP;
      END LOOP;
      RETURN;
    -- A table that was dropped meanwhile has only its number for a name, which is a syntax error.
    EXCEPTION WHEN lock_not_available OR deadlock_detected OR undefined_table OR syntax_error THEN
      IF clock_timestamp() > give_up THEN
        RAISE 'cannot lock % within a minute: %', target::regclass, SQLERRM;
      END IF;
      busy := target || array_remove(busy, target);
    END;
    PERFORM pg_sleep(0.05 + random() / 5);
  END LOOP;
END $$;
CHECKPOINT;
SQL
}

# Holds the locks of the database $1 until the thaw. It makes these files, where psql's \o makes one
# only if every statement before it has succeeded:
#   $2.frozen   it has the locks
#   $2.held     it still had them at the thaw
#   $2.ended    its session is over
hold() {
  outlive
  { outlive
    lock_everything
    printf '%s\n' '\o :frozen'
    await 40000 either "$run/thawing" "$2.ended" || true
    [ -e "$2.ended" ] || printf '%s\n' 'ROLLBACK;' '\o :held'
  } | {
    PGDATABASE=$1 PGAPPNAME=astra-frozen sql -v "frozen=$2.frozen" -v "held=$2.held" || true
    true >"$2.ended"
  }
}

# Ends the sessions that no file reaches: those that still wait for a lock, or whose psql has died.
end_sessions() {
  sql -c "SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity
          WHERE application_name IN ('astra-frozen', 'astra-freezing')" >/dev/null
}

# Lets the sessions of the last freeze go. Succeeds if each one held its locks until then.
release() {
  for run in "$state"/*/; do [ -d "$run" ] && true >"$run/thawing" || return 1; done
  for frozen in "$run"/*.frozen; do
    [ -e "$frozen" ] && await 200 test -e "${frozen%.*}.ended" && [ -e "${frozen%.*}.held" ] || return 1
  done
}

freeze() {
  release || true
  run=$state/$$ number=0
  rm -rf "$state"
  (umask 077; mkdir "$state" "$run")
  true >"$run/incomplete"
  databases=$(sql -c 'SELECT datname FROM pg_database WHERE datallowconn AND NOT datistemplate')
  while IFS= read -r database; do
    number=$((number + 1))
    { hold "$database" "$run/$number" || true; } &
    await 40000 either "$run/$number.frozen" "$run/$number.ended"
    if [ -e "$run/$number.ended" ] || [ -e "$run/thawing" ]; then
      release || true
      echo "cannot freeze $database"
      exit 1
    fi
  done <<LIST
$databases
LIST
  rm "$run/incomplete"
}

thaw() {
  set -- "$state"/*/
  was_thawed=$([ ! -e "$1/thawing" ] || echo yes)
  if [ -e "$1/incomplete" ]; then
    # The freeze has failed already, or its run was killed. A session that gets its locks after this
    # gives them back at once.
    release || true
    end_sessions || true
  elif [ "${ASTRA_RECOVERY:-}" ]; then
    release || end_sessions
  elif ! release || [ "$was_thawed" ]; then
    end_sessions || true
    echo 'PostgreSQL was not frozen throughout'
    exit 1
  fi
}

outlive
case ${1:-} in
  freeze | thaw) "$1" ;;
  *) echo 'give freeze or thaw as the argument' >&2; exit 2 ;;
esac
