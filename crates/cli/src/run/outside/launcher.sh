# Runs a hook's script, and prints $astra_mark with its exit status. launcher.rs defines astra_exec
# and the variables, whose prefix keeps them apart from the container's environment.

# Opens descriptor 7 on a file in the folder $1 that holds the script. The file loses its name while
# it is still empty, so nothing is left behind, however the script ends.
astra_store() {
    astra_file=$1/.$astra_mark
    command -v rm && (umask 022; set -C; true >"$astra_file") || return
    command exec 7<"$astra_file"
    astra_opened=$?
    rm -f "$astra_file" && [ $astra_opened = 0 ] &&
        (trap '' XFSZ; printf %s "$astra_script" >/proc/self/fd/7)
}

# A pre hook may have frozen a disk, and a write to it would then hang the thaw. /dev/shm is on no
# disk, so the other folders are only for a script that needs its own file.
astra_store_anywhere() {
    astra_store /dev/shm && return
    [ "$astra_names_itself" ] || return
    astra_store "${TMPDIR:-/tmp}" || astra_store /tmp || astra_store /var/tmp || astra_store /run
}

# With the traps, the shells outlive a script that is cleaning up after SIGTERM.
astra_run() {
    trap : TERM
    (astra_exec "$1" </dev/null)
    echo "$astra_mark=$?"
}

trap : TERM
{
    { read -r astra_stat </proc/self/stat; } 2>/dev/null
    set -- ${astra_stat##*) }
    echo "astra-runner=${astra_stat%% *}:${20}"
    if astra_store_anywhere >/dev/null 2>&1; then
        astra_run /proc/self/fd/7
    else
        [ -z "$astra_names_itself" ] ||
            echo 'astra: this container has no writable folder or no rm, so the script cannot be read again through $0'
        trap : TERM
        printf %s "$astra_pipe_prefix$astra_script" 2>/dev/null | astra_run /dev/fd/7 7<&0
    fi
} 2>&1 | {
    # Passes the output on, and goes on reading when the connection has closed. Otherwise SIGPIPE
    # would end a thaw that lost its connection, or a lock's holder that prints later.
    trap '' TERM PIPE
    cat || while IFS= read -r astra_line; do printf '%s\n' "$astra_line"; done
} 2>/dev/null
exit 0
