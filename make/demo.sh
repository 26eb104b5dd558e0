#!/bin/sh
# demo.sh RUNDB SCHEME: runs YCSB into ./logs, recovers it, and compares the digests.
set -eu

rundb=$1
scheme=$2

# Shows a command and its summary, and leaves the summary's digest in $digest.
show() {
    printf '\n$ %s\n' "$*"
    summary=$("$@")
    printf '%s\n' "$summary"
    digest=$(printf '%s\n' "$summary" | awk 'tolower($1) ~ /^digest:?$/ { print $2 }')
    if [ -z "$digest" ]; then
        echo "$1 printed no digest" >&2
        exit 1
    fi
}

show "$rundb" run --workload ycsb --logs 2 --seconds 2
if [ "$scheme" = none ]; then
    printf '\nThis variant does not log, so there is nothing to recover.\n'
    exit
fi

live=$digest
show "$rundb" recover --dir logs
if [ "$digest" != "$live" ]; then
    printf '\nThe states differ: %s after the run, %s after recovery.\n' "$live" "$digest" >&2
    exit 1
fi
printf '\nThe recovered state matches the live one: digest %s.\n' "$digest"
