# Sends $signal to the processes in $known and their descendants, and reports those that were alive.
# A process is written PID:START, since its id alone may have been reused. Only built-in commands are used.

# Reads the fields of /proc/$1/stat that follow the program's name, which may hold even a line break.
inspect() {
    stat=
    while read -r part; do stat=$part; done <"/proc/$1/stat" && [ "$stat" ] || return
    set -- ${stat##*) }
    state=$1 parent=$2 group=$3 session=$4 start=${20}
}
is_ours() { case $ours in *" $1 "*) ;; *) return 1 ;; esac; }

ours=' ' alive= outside_groups=
if read -r self _ </proc/self/stat && [ "$self" = $$ ]; then
    # A known process that has ended is kept too: its children's group or session may have its id.
    for process in $known; do
        pid=${process%:*}
        if ! inspect "$pid" || [ "$process" = "$pid:$start" ]; then ours="$ours$pid "; fi
    done
    seen=' ' before=
    until [ "$seen" = "$before" ]; do
        before=$seen
        for folder in /proc/[0-9]*; do
            pid=${folder#/proc/}
            case $seen in *" $pid "*) continue ;; esac
            inspect "$pid" || continue
            is_ours "$pid" || is_ours "$parent" || is_ours "$group" || is_ours "$session" || continue
            seen="$seen$pid "
            is_ours "$pid" || ours="$ours$pid "
            is_ours "$group" || outside_groups="$outside_groups $pid"
            [ "$state" = Z ] || alive="$alive $pid:$start"
        done
    done
else
    # Without /proc, only the launcher's process group can be found.
    pid=${known%%:*}
    ours=$pid
    if kill -0 "-$pid" || kill -0 "$pid"; then alive=${known%% *}; fi
fi
# Signalling a whole group also reaches a child that was started since the search.
for pid in $ours; do kill "-$signal" "-$pid"; done
for pid in $outside_groups; do kill "-$signal" "$pid"; done
echo "astra-alive=$alive"
exit
