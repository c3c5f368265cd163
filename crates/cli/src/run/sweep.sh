# Sends $signal to the processes in $known and their descendants, and reports those that were alive.
# A process is PID:START, as an id alone may be another's by now. Only built-in commands are used.

# Fields of /proc/PID/stat. The name before them may hold anything, even a line break.
inspect() {
    stat=
    while read -r part; do stat=$part; done <"/proc/$1/stat" && [ "$stat" ] || return
    set -- ${stat##*) }
    state=$1 parent=$2 group=$3 session=$4 start=${20}
}
is_ours() { case $ours in *" $1 "*) ;; *) return 1 ;; esac; }

ours=' ' alive= strays=
if read -r self _ </proc/self/stat && [ "$self" = $$ ]; then
    # The id of one that has ended still names its group and its session.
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
            is_ours "$group" || strays="$strays $pid"
            [ "$state" = Z ] || alive="$alive $pid:$start"
        done
    done
else
    # Only the launcher's group can be found.
    pid=${known%%:*}
    ours=$pid
    if kill -0 "-$pid" || kill -0 "$pid"; then alive=${known%% *}; fi
fi
# By group where possible, which also reaches a child that was born since the search.
for pid in $ours; do kill "-$signal" "-$pid"; done
for pid in $strays; do kill "-$signal" "$pid"; done
echo "astra-alive=$alive"
exit
