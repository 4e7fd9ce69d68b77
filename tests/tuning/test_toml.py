"""Writing TOML."""

import tomllib

from hypothesis import given
from hypothesis import strategies as st

from tuning.toml import toml_text

PLAIN = st.text() | st.integers(-(2**63), 2**63 - 1) | st.floats(-1e300, 1e300) | st.booleans()
NESTED = st.recursive(PLAIN, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner))


@given(st.dictionaries(st.text(), NESTED), st.text())
def test_any_data_comes_back_from_toml(content, comment):
    assert tomllib.loads(toml_text(content, [comment])) == content
