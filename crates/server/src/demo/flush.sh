#!/bin/sh
# Writes the container's dirty pages to disk.
set -eu
sync
