#!/bin/sh
# Makes PostgreSQL write a checkpoint, so that a snapshot taken now has little log to replay.
set -eu
psql --username "${POSTGRES_USER:-postgres}" --dbname "${1:-postgres}" --command CHECKPOINT
