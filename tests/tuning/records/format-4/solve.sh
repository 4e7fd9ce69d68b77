for step in $(seq 0 "$3"); do echo "curve $step $(( ($1 - 3) * ($1 - 3) * 20 + $2 % 10 + 100 - step ))"; done
