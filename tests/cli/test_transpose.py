"""Files with one row a variable."""

import numpy as np
import pandas as pd
import pytest

import hsic_fast as hf

RNG = np.random.default_rng(0)
SAMPLES = [f"S{k}" for k in range(10)]
GENES = pd.DataFrame(RNG.normal(size=(10, 5)).round(3), SAMPLES, ["TP53", *"ABCD"])
GROUP = pd.Series(["ctl", "trt"] * 5, SAMPLES, name="group")
IN_ROWS = GENES.T.rename_axis("gene")
SCREEN = ("screen", "genes.csv", "meta.csv", "-y", "group")


@pytest.fixture(autouse=True)
def files(cli):
    IN_ROWS.to_csv("genes.csv")
    GROUP[::-1].rename_axis("sample").to_csv("meta.csv")


def assert_screened(found, names=GENES.columns):
    assert found["names"] == list(names)
    assert found["pvalue"] == pytest.approx(hf.screen(GENES, GROUP).pvalue)


@pytest.mark.parametrize(
    "write",
    [
        lambda name: IN_ROWS.to_csv(name, sep="\t", index_label="#OTU ID"),
        lambda name: IN_ROWS.to_csv(name, sep=" ", index_label=False),
        lambda name: IN_ROWS.reset_index().to_csv(name),
        lambda name: IN_ROWS.assign(taxonomy=["k__a; p__b"] * 5).to_csv(name),
        lambda name: IN_ROWS.rename(columns=str.lower).to_csv(name),
        IN_ROWS.to_parquet,
    ],
)
def test_a_header_of_sample_names_is_noticed(cli, write):
    write("genes.csv")
    assert_screened(cli.json(*SCREEN))
    assert "genes.csv: transposed, as 5 variables" in cli.err


def test_numbers_may_name_the_variables(cli):
    entrez = [7157, 1956, 4609, 3845, 672]
    IN_ROWS.set_axis(entrez).to_csv("genes.csv", index_label="gene")
    assert_screened(cli.json(*SCREEN), map(str, entrez))


@pytest.mark.parametrize("options", [(), ("--transpose",), ("--for", "2", "--transpose")])
def test_the_second_file_may_be_the_one(cli, options):
    found = cli.json("test", "meta.csv", "genes.csv", *options)
    assert found["pvalue"] == pytest.approx(hf.hsic_test(GROUP, GENES).pvalue)


def test_numbers_may_name_the_samples(cli):
    numbers = [17, 4, 230, 8, 51, 99, 12, 65, 3, 40]
    IN_ROWS.set_axis(numbers, axis=1).to_csv("genes.csv")
    GROUP.set_axis(numbers)[::-1].to_csv("meta.csv", index_label="sample")
    assert "--header`" in cli.error(*SCREEN, "--transpose")
    assert_screened(cli.json(*SCREEN, "--header"))


def test_both_files(cli):
    (IN_ROWS.iloc[:2, ::-1] ** 2).set_axis(["u", "v"]).to_csv("other.csv")
    found = cli.json("test", "genes.csv", "other.csv", "--transpose")
    assert found["statistic"] == pytest.approx(
        hf.hsic_test(GENES, GENES.iloc[:, :2] ** 2).statistic
    )


def test_one_file_with_a_row_of_labels(cli):
    pd.concat([GROUP, GENES], axis=1).T.to_csv("all.csv", index_label="sample")
    assert_screened(cli.json("screen", "all.csv", "-y", "group", "--transpose"))


def test_an_array(cli):
    np.save("genes.npy", IN_ROWS.to_numpy())
    GROUP.to_csv("meta.csv", index=False)
    found = cli.json("screen", "genes.npy", "meta.csv", "--transpose")
    assert_screened(found, ["V1", "V2", "V3", "V4", "V5"])
    np.save("cube.npy", np.ones((5, 6, 2)))
    assert "only a 2-D table" in cli.error("pairwise", "cube.npy", "--transpose")


def test_columns_that_are_not_samples(cli):
    IN_ROWS.assign(Start=[9, 4, 4, 1, 7], Size=900).to_csv("genes.csv")
    assert "no other file has a row for 'Start', 'Size'" in cli.error(*SCREEN)
    assert_screened(cli.json(*SCREEN, "--skip-columns", "Start:Size"))
    assert "for transposed files" in cli.error("pairwise", "genes.csv", "--skip-columns", "Start")


def test_a_bad_cell_is_placed_as_in_the_file(cli):
    IN_ROWS.mask(IN_ROWS == GENES.B.S2).to_csv("genes.csv")
    assert "column 4, row 'B': an empty cell" in cli.error(*SCREEN)


def test_position_turns_detection_off(cli):
    assert "has 5 rows of data" in cli.error(*SCREEN, "--pair-rows", "position")
