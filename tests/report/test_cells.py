import numpy as np
import pandas as pd

from spatialstein._report.cells import frame_table


def test_cells_are_for_people():
    frame = pd.DataFrame(
        {
            "year": [2019, 2020],
            "rate": [1234.5678, np.nan],
            "p_high": [1.11e-16, 0.04321],
            "day": pd.to_datetime(["2020-03-01", None]),
        }
    )
    assert frame_table("Zones", frame).rows[1:] == [
        ["2019", "1,235", "< 0.001", "2020-03-01"],
        ["2020", "", "0.0432", ""],
    ]


def test_a_table_that_is_cut_says_so():
    table = frame_table("Zones", pd.DataFrame({"n": range(1001)}), "Counts.")
    assert table.rows[-1] == ["999"]
    assert table.remark == "Counts. These are the first 1,000 of 1,001 rows."
