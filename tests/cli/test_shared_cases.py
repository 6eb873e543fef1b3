"""Small files in the shapes of real ones, against results that were worked out separately."""

import pytest


@pytest.fixture
def cases(shared, cli, monkeypatch):
    if not (shared / "cases").is_dir():
        pytest.skip("HSIC_FAST_SHARED has no folder of cases")
    monkeypatch.chdir(shared / "cases")


@pytest.mark.parametrize(
    ("command", "remedy", "pvalue"),
    [
        ("test rn_a.csv rn_b.csv -x bmi -y sbp", "", 0.000911),
        ("test visit_a.csv visit_b.csv -x x -y y", "--id id,visit", 0.004776),
        ("test born.csv -x born -y sbp", "", 0.0005236),
        ("test total_first.csv -x a -y b", "--skip-rows 2", 0.9258),
        ("test spectra.csv -y fat --curves", "--exclude protein", 0.9444),
        ("screen genes.tsv genes_meta.csv -y group", "", [0.02151, 0.8094, 0.02155, 0.4703]),
        ("test month.csv -x month -y sales", "", 0.01191),
        ("test qualtrics.csv -x Q1 -y Q2", "--skip-rows 2-3", 0.002351),
        ("test q2_cat.tsv -x site -y treated", "", 0.01923),
        ("test short_header.csv -x month -y level", "", 1.773e-6),
        ("test dm.tsv dm_meta.tsv -y ph", "--metric precomputed,euclidean", 0.001873),
        ("test one_percent.mtx -x 1 -y 2", "", 0.0008419),
        ("test cellranger3.mtx -x 1 -y 2", "--transpose", 0.04245),
        ("test noaa.txt -x month -y average", "", 0.0008775),
        ("test tiny.csv.bz2 -x x -y y", "", 0.0001363),
        ("test tiny.zip -x x -y y", "", 0.0001363),
    ],
)
def test_pvalue(cli, cases, command, remedy, pvalue):
    if remedy:
        assert f"give `{remedy}`" in cli.error(*command.split())
    assert cli.json(*command.split(), *remedy.split())["pvalue"] == pytest.approx(pvalue, rel=5e-4)


TENX = {"GENEB": 7.345e-9, "GENEE": 0.000121, "GENEA": 0.6075}


@pytest.mark.parametrize(
    ("command", "n", "pvalues"),
    [
        ("tenx/matrix.mtx tenx_cells.csv -y cluster --transpose", 40, TENX),
        ("tenx tenx_cells.csv -y cluster", 40, TENX),
        ("plink_m9.raw -y PHENOTYPE -x rs* --nan-policy omit", 51, {"rs2_G": 5.563e-7}),
        ("mpa.txt mpa_meta.csv -y group", 16, {"k__Bacteria|p__Alpha": 0.004923}),
    ],
)
def test_screen(cli, cases, command, n, pvalues):
    found = cli.json("screen", *command.split())
    assert set(found["n"]) == {n}
    got = {name: found["pvalue"][found["names"].index(name)] for name in pvalues}
    assert got == pytest.approx(pvalues, rel=5e-4)


def test_annotations_of_gct(cli, cases):
    found = cli.json("pairwise", "v13.gct", "--transpose", "-x", "p0,p1")
    assert (found["n"][0][1], found["pvalue"][0][1]) == (14, pytest.approx(0.2604, rel=5e-4))


def test_control_characters(cli, cases, tmp_path):
    cli("pairwise", "control.csv", "-o", tmp_path / "o.csv")
    assert all(map(str.isprintable, (tmp_path / "o.csv").read_text().splitlines()))


def test_unequal_scales(cli, cases):
    command = ["test", "scales.csv", "-x", "income,age", "-y", "sbp"]
    cli(*command)
    assert cli.err.startswith("warning") and "--scale std" in cli.err
    assert cli.json(*command, "--scale", "std")["pvalue"] == pytest.approx(0.00366, rel=2e-3)


def test_preamble(cli, cases):
    expected = cli.json("pairwise", "geo.txt", "--skip-rows", "1-7")
    assert cli.json("pairwise", "geo.txt") | {"notes": []} == expected | {"notes": []}


def test_column_of_codes(cli, cases):
    command = ["screen", "ticket.csv", "-y", "survived"]
    assert "give `--exclude ticket`" in cli.error(*command)
    assert cli.json(*command, "--exclude", "ticket")["names"] == ["fare"]
