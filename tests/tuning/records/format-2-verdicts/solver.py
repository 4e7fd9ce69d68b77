import random


def solve(params, instance, seed):
    kind, number = instance.split("-")
    is_new, chance = params["mode"] == "new", random.Random(f"{seed}{params}").random()
    gain = {
        "train": 3,
        "varied": 0.3 + 2 * (-1) ** int(number),
        "exact": [1, -1, 1, -1, 0.01][int(number) % 5],
    }.get(kind, 5)
    if is_new and instance == "risky-1":
        raise ValueError("too hard")
    if params["mode"].startswith("invalid"):
        return 1e9
    return 100 - gain * is_new + 0.01 * chance * (kind != "exact")
