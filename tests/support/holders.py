"""Scripts whose function depends on the number that stands for `?`, each in another way.

Run as a program, this prints their fingerprints.
"""

import json
import sys
from pathlib import Path
from types import ModuleType

from tuning.targets.function.fingerprint import Fingerprint

IMPORTS = """
import argparse, array, collections, contextlib, dataclasses, datetime, decimal, enum, fractions
import functools, io, operator, re, threading, types, typing
import numba, numpy as np, pandas as pd, scipy.sparse as sp
"""
VALUES = [
    "pd.DataFrame({'a': [1.5, ?], 'b': ['p', 'q']})",
    "pd.DataFrame({'a': [1], 'b': ['p?']})",
    "pd.DataFrame({'a?': [1]})",
    "pd.DataFrame([[1]], index=pd.MultiIndex.from_tuples([('a', ?)]))",
    "pd.Series([0] * 500 + [?] + [0] * 500)",
    "pd.Series([2**60 + ?, None], dtype='Int64')",
    "pd.Series(['a', 'b?'], dtype='category')",
    "pd.Series(pd.date_range('2020-01-0?', periods=2, tz='UTC'))",
    "pd.Series([{'a', 'b', 'c?'}])",
    "pd.Index([?])",
    "sp.csr_array([[0, ?]])",
    "sp.coo_matrix(([1], ([0], [?])), shape=(3, 3))",
    "sp.lil_array((?, 4))",
    "sp.dok_array(np.eye(2) * ?)",
    "np.zeros(4).reshape(?, -1)",
    "np.zeros(2, ['', 'i8', 'f8'][?])",
    "np.arange(12).reshape(3, 4)[:, ?]",
    "np.array([{'a': ?}, None])",
    "np.array([(1, ?)], np.dtype('u1, f8', align=True))",
    "np.array([?], np.longdouble)",
    "np.array(['a?'], np.dtypes.StringDType())",
    "np.ma.masked_equal([1, 2], ?)",
    "np.float32(?)",
    "np.random.default_rng(?)",
    "np.poly1d([1, ?])",
    "np.vectorize(lambda x: x + ?)",
    "argparse.Namespace(a=?)",
    "types.SimpleNamespace(a=types.SimpleNamespace(b=[?]))",
    "types.MappingProxyType({'a': ?})",
    "{'a': ?}.values()",
    "{'a': ?}.get",
    "collections.deque([?])",
    "collections.ChainMap({}, {'a': ?})",
    "collections.UserDict(a=?)",
    "collections.defaultdict(lambda: ?)",
    "collections.namedtuple('P', 'a b', defaults=[?])",
    "dataclasses.make_dataclass('P', [('a', int, ?)])",
    "{'ant', 'bee', 'cat', 'dog', ?}",
    "{frozenset({'ant', 'bee'}), frozenset({'cat', 'dog?'}), ('eel', 1), ('fox', 2)}",
    "[[1] * ?, [1] * (3 - ?)]",
    "[None, 1, True][?]",
    "10**5000 + ?",
    "array.array('i', [?])",
    "bytearray([?])",
    "memoryview(bytes([?]))",
    "io.StringIO('?')",
    "datetime.timedelta(?)",
    "decimal.Decimal(?), fractions.Fraction(1, 3)",
    "range(?), slice(1)",
    "re.compile('a{?}')",
    "operator.itemgetter(?)",
    "[None, np.sin, np.cos][?]",
    "[None, min, max][?]",
    "[None, np.mean, np.median][?]",
    "functools.partial(pow, exp=?)",
    "functools.update_wrapper(functools.partial(pow, exp=?), pow)",
    "functools.cache(lambda: ?)",
    "numba.njit(lambda: ?)",
    "numba.njit(fastmath=? > 1)(lambda: 0)",
    "numba.vectorize(lambda x: x + ?)",
    "threading.Lock(), ?",
]
USED = "\ndef solve(params, instance, seed): return held"
SCRIPTS = [f"held = {value}{USED}" for value in VALUES] + [
    "def solve(params, instance, seed, table=pd.Series([?])): pass",
    "def solve(params, instance, seed, *, shift=?): pass",
    "solve = functools.partial(lambda *_, table: 0, table=pd.DataFrame([?]))",
    "solve = (lambda table: lambda *_: table)(sp.eye(?))",
    "def solve(*_): return solve.shift\nsolve.shift = ?",
    "a, b = (1, 2, 1)[? - 1 :][:2]\ndef solve(*_): return a - b",
    "n = ?\ndef inner(): return [n for _ in 'a']\ndef outer(): return inner()\nheld = outer" + USED,
    "n = ?\n@functools.cache\ndef held(): return n" + USED,
    "n = np.ones(?)\n@numba.njit\ndef held(): return n" + USED,
    "@contextlib.contextmanager\ndef held(): yield ?" + USED,
    "@functools.singledispatch\ndef held(x): pass\nheld.register(int, lambda x: ?)" + USED,
    "class P:\n __slots__ = ('a',)\nheld = P()\nheld.a = ?" + USED,
    "@dataclasses.dataclass(frozen=True, slots=True)\nclass P: a: int\nheld = {P(0), P(?)}" + USED,
    "@dataclasses.dataclass\nclass held: a: list = dataclasses.field(default_factory=lambda: ?)"
    + USED,
    "class held(enum.Enum): A = ?" + USED,
    "class P(enum.Flag): A = 1; B = 2\nheld = P(?)" + USED,
    "class P(dict): pass\nheld = P(a=?)" + USED,
    "class P(list): pass\nheld = P()\nheld.a = ?" + USED,
    "class Base: a = ?\nclass held(Base): pass" + USED,
    "class held:\n @property\n def a(self): return ?" + USED,
    "class held:\n @functools.cached_property\n def a(self): return ?" + USED,
    "class held:\n @staticmethod\n def a(): return ?" + USED,
    "class held:\n @classmethod\n def a(cls): return ?" + USED,
    "class P:\n def __call__(self, *_): pass\nsolve = P()\nsolve.a = pd.Series([?])",
    "class P:\n def run(self, *_): pass\none = P()\none.a = sp.eye(?)\nsolve = one.run",
    "class P: pass\nheld = ring = P()\nfor n in range(3000): ring.to = P(); ring = ring.to\n"
    "ring.to, ring.a = held, ?" + USED,
    "class P: pass\nheld = {P() for _ in range(9)}\n"
    "for one, name in zip(held, 'abcdefgh?'): one.name, one.others = name, held - {one}" + USED,
    "def move_a(): return ?\ndef solve(params, *_): return globals()['move_' + params['m']]()",
    "size_a = ?\ndef solve(params, instance, seed): return globals()[f'size_{instance}']",
    "calls = ?\ndef solve(*_):\n global calls\n calls += 1\n return calls",
    "k = ?\ndef solve(params, *_): params[-k] += 1",
    "held = collections.UserList([?])\ndef solve(*_):\n held.data.append(0)\n return held",
    "made = dict(vars(operator))\nexec('def solve(*_): return ?', made)\nsolve = made['solve']",
    "seen = [?]\ndef solve(*_):\n seen.append(0)\n return seen[0]",
]


def fingerprint(text, number=1):
    main = ModuleType("__main__")
    before = sys.modules["__main__"]
    sys.modules["__main__"] = main
    try:
        exec(IMPORTS + text.replace("?", str(number)), vars(main))  # noqa: S102
        return Fingerprint(main.solve, [], Path("/nowhere"))
    finally:
        sys.modules["__main__"] = before


if __name__ == "__main__":
    print(json.dumps([fingerprint(text).digests for text in SCRIPTS]))
