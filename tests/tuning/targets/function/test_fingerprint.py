"""A function's fingerprint follows all that it depends on, and nothing else."""

import json
import os
import subprocess
import sys

import holders
import pytest
from holders import SCRIPTS, USED, fingerprint
from hypothesis import given
from hypothesis import strategies as st

from tuning.targets.function.contents import Contents


@pytest.mark.parametrize("text", SCRIPTS)
def test_a_change_shows_whatever_holds_it(text):
    first = fingerprint(text, 1)
    assert first.digests == fingerprint(text, 1).digests != fingerprint(text, 2).digests
    if "globals()" in text:
        assert first.reach.unseen == ["variables whose names it works out"]
    else:
        assert first.reach.unseen == []


def test_another_process_finds_the_same():
    other = os.environ | {"PYTHONHASHSEED": "4321"}
    theirs = json.loads(subprocess.check_output([sys.executable, holders.__file__], env=other))
    pairs = zip(SCRIPTS, theirs, strict=True)
    assert [text for text, digests in pairs if fingerprint(text).digests != digests] == []


ATOMS = st.sampled_from([None, True, 1, 1.0, 0.0, -0.0, "", "1", b"1"])
NESTS = st.recursive(
    ATOMS,
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(ATOMS, inner),
    max_leaves=4,
)


@given(NESTS, NESTS)
def test_plain_data_has_one_digest_exactly_if_it_is_written_alike(data, other):
    assert (Contents().digest(data) == Contents().digest(other)) == (repr(data) == repr(other))


@pytest.mark.parametrize(
    ("text", "use"),
    [
        ("@functools.lru_cache(9)\ndef held(n): return n", "held(1)"),
        ("@numba.njit\ndef held(n): return n", "held(1)"),
        ("@functools.singledispatch\ndef held(n): return n", "held(1)"),
        ("class P:\n @functools.cached_property\n def a(self): return 1\nheld = P()", "held.a"),
        ("class held(enum.Flag): A = 1; B = 2", "held.A | held.B"),
        ("held = sp.csr_array(([1, 2], [1, 0], [0, 2]))", "held.sort_indices()"),
        ("held = pd.DataFrame({'a': [1]})\nheld['b'] = 2", "held = held.copy(); held.loc[0]"),
        ("held = np.random.default_rng(5)", "held.random()"),
        ("from random import gauss as held", "held(0, 1)"),
        ("held = np.random.rand", "held()"),
        ("n = 0\ndef held():\n global n\n n += 1", "held()"),
        ("log = []\ndef held(): log.append(1)", "held()"),
        ("n = collections.Counter()\ndef held(key): n[key] += 1", "held('a')"),
        ("class P:\n def f(self): self.n += 1\nheld = P()\nheld.n = 0", "held.f()"),
        ("def held(): pass", "unused = 5\n\n\ndef held(): pass  # moved"),
    ],
)
def test_mere_use_is_no_change(text, use):
    assert fingerprint(text + USED).digests == fingerprint(f"{text}\n{use}{USED}").digests
