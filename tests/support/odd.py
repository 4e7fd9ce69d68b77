"""A study whose every name means something to HTML, a spreadsheet, LaTeX, a shell or a terminal."""

import random

from tuning import Study

SCRIPT = "<script>document.title='hit'</script>"
BEST = {"=1+1": f'{SCRIPT} $(touch hit) $x^$ 50%_\\ "q" & #', "a_b%$": "=2+2", "it's <b>": 3}


def solve(params, instance, seed):
    if params["it's <b>"] == 2 and instance == "@second":
        raise ValueError(f"{SCRIPT}\x1b[31m")
    return (
        10 + sum(params[name] != best for name, best in BEST.items()) + random.Random(seed).random()
    )


def odd_study():
    levels = [["\x1b[2Jα→", BEST["=1+1"]], ["[-]", "=2+2"], [1, 2, 3]]  # noqa: RUF001
    return Study(
        name="<i>odd $a_$ 5%",
        solver=solve,
        instances=["$\\frac$ <img src=x>", "@second"],
        parameters=dict(zip(BEST, levels, strict=True)),
        strategy={"kind": "grid", "replicates": 2},
        confirmation={"replicates": 3},
    )
