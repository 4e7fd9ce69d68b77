"""Tables as text."""

import io

import numpy as np
import pandas as pd

from tuning.report.text_tables import write_csv


def test_text_in_a_csv_is_never_a_formula():
    table = pd.DataFrame({"instance": ["=1+1", "@a", "a,b"], "gap": [-1.5, 0, 1]})
    written = io.StringIO()
    write_csv(table.assign(**{"params.b": [30.0, np.nan, -0.5]}), written)
    assert (
        written.getvalue() == "instance,gap,params.b\n'=1+1,-1.5,30\n'@a,0.0,\n\"a,b\",1.0,-0.5\n"
    )
