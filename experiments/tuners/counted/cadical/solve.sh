# Runs CaDiCaL with these arguments, and prints its conflicts and whether it has an answer.
cadical -n "$@" | awk '
    /^s (UN)?SATISFIABLE/ { solved = 1 }
    /^c conflicts:/ { conflicts = $3 }
    /^c exit/ { ended = 1 }
    END {
        if (!ended) exit 1
        printf "{\"conflicts\": %d, \"solved\": %s}\n", conflicts, solved ? "true" : "false"
    }'
