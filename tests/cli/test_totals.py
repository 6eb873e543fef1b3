"""Rows that summarise the others are never taken for samples."""

import numpy as np
import pandas as pd
import pytest

from hsic_fast.cli._errors import UserError
from hsic_fast.cli._read import read_table
from hsic_fast.cli._read.source import Source
from hsic_fast.cli._read.totals import refuse_totals

REGIONS = ["N", "SD", "Max", "E", "W", "C", "ALL", "SE"]
DATA = pd.DataFrame(np.random.default_rng(0).uniform(10, 20, (8, 2)).round(1), REGIONS, ["a", "b"])
PLAIN = DATA.set_axis([f"r{k}" for k in range(8)])
SURE = ["Total", "TOTAL:", "Grand total", "Total (n=8)", "EU total", "Overall", "All", "All sites"]
SURE += ["Avg.", "Std. Dev.", "**Mean**", "Summe", "Insgesamt", "Totale", "Итого", "合計"]
BY_NUMBERS = {"SD": "std", "SEM": "sem", "Min": "min", "n": "count", "Group mean": "mean"}
BY_NUMBERS |= {"": "mean", "World": "sum"}


@pytest.mark.parametrize("label", [*SURE, *BY_NUMBERS])
def test_a_summary_row_is_refused(cli, label):
    on_top = len(label) % 2
    row = PLAIN.agg([BY_NUMBERS.get(label, "mean")]).round(2).set_axis([label])
    row *= 1 if label in BY_NUMBERS else 1.1  # weighted, so only the name gives it away
    pd.concat([row, PLAIN] if on_top else [PLAIN, row]).to_csv("a.csv", index_label="region")
    assert f"`--skip-rows {2 if on_top else 10}`" in cli.error("test", "a.csv")


@pytest.mark.parametrize("write", ["to_csv", "to_excel", "to_parquet"])
def test_all_summary_rows_are_named_at_once(cli, write):
    below = PLAIN.agg(["count", "mean", "std", "min", "max"])
    frame = pd.concat([PLAIN.agg(["sum"]), PLAIN, below]).rename_axis("region")
    getattr(frame.reset_index(), write)("a.xlsx")  # the content decides, not the name
    rows = "1,10-14" if write == "to_parquet" else "2,11-15"
    assert f"`--skip-rows {rows}`" in cli.error("test", "a.xlsx")


def test_samples_with_such_names_are_kept(cli):
    DATA.assign(grade=["good", "poor"] * 3 + ["good", "average"]).to_csv("a.csv")
    assert cli.json("test", "a.csv", "-x", "a", "-y", "b")["n"] == 8
    DATA.assign(grade=["good", "poor"] * 3 + ["good", "average"]).to_csv("a.csv", index=False)
    assert cli.json("test", "a.csv", "-x", "a", "-y", "grade")["n"] == 8


def test_ordinary_rows_do_not_add_up(cli):
    rng = np.random.default_rng(0)
    draws = [rng.normal, rng.lognormal, rng.poisson, lambda size: rng.integers(-3, 4, size)]
    for k in range(100):
        np.save("a.npy", draws[k % 4](size=(rng.integers(5, 30), rng.integers(1, 8))))
        refuse_totals(read_table(Source("a.npy")), [])
    rows = rng.lognormal(size=(20, 4))
    np.save("a.npy", np.vstack([rows, rows.sum(axis=0)]))
    with pytest.raises(UserError, match="row 21 looks like a total"):
        refuse_totals(read_table(Source("a.npy")), [])
