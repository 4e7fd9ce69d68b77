#!/bin/sh
# x, kind, the instance, the seed, and maybe --y Y
[ -z "$PAUSE" ] || sleep "$PAUSE"
[ "$1" = 4 ] && [ $(($4 % 3)) = 0 ] && echo "x is too large" >&2 && exit 1
[ "$2" = a ] && loss=30 || loss=0
echo $((${#3} * (1000 - 40 * ($1 - 2) * ($1 - 2) - loss - 5 * ${6:-3} + $4 % 17)))
