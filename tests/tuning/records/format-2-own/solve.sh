[ "$4$3" = failing1 ] && { echo "no good" >&2; exit 3; }
echo $(($1 + 9 - 3 * $3 + $2 % 3))
