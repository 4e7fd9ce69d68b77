work=$(( ($1 - 3) * ($1 - 3) * 20 + $2 % 10 + 5 ))
if [ "$work" -ge "$3" ]; then echo "{\"work\": $3, \"solved\": false}"; else echo "{\"work\": $work, \"kind\": \"sat\"}"; fi
