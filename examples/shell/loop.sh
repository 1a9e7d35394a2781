#!/bin/sh
# A loop in another language: asktell-de only decides, and this script runs the "solver", awk.
# Stop it at any time; running it again goes on.
set -eu
cd "$(dirname "$0")"

while :; do
    asktell-de ask can.toml > candidates.csv      # id,radius,height
    [ "$(wc -l < candidates.csv)" -gt 1 ] || break  # only the header: the run is over

    LC_ALL=C awk -F, '
        NR == 1 { print "id,area,volume"; pi = atan2(0, -1); next }
        { printf "%d,%.15g,%.15g\n", $1, 2 * pi * $2 * ($2 + $3), pi * $2 * $2 * $3 }
    ' candidates.csv > results.csv

    asktell-de tell can.toml results.csv > /dev/null
done

asktell-de status can.run
