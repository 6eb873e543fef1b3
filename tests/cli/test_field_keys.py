"""The keys and the annotations that genetics, microbiome and survey files really have."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from bed_reader import to_bed
from scipy import io, sparse

import hsic_fast as hf

N = 40
RNG = np.random.default_rng(0)
CALLS = RNG.integers(3, size=(N, 4))
Y = (2 * CALLS[:, 0] + RNG.normal(size=N) / 2).round(3)
ORDER, COUNT = RNG.permutation(N), np.arange(1, N + 1)
IDS = [f"S{k}" for k in range(N)]
RIGHT = pytest.approx(hf.hsic_test(CALLS[:, 0], Y).pvalue, rel=1e-4, abs=0)


def write(name, order=ORDER, header=True, **columns):
    pd.DataFrame(columns).iloc[order].to_csv(name, sep="\t", index=False, header=header)
    return name


def write_bed(iid, fid, pheno=(-9,) * N):
    fam = {"iid": iid, "fid": fid, "pheno": pheno}
    to_bed("g.bed", 1.0 * CALLS, {key: list(map(str, values)) for key, values in fam.items()})
    return "g.bed"


def write_vcf(samples, comment=b""):
    pytest.importorskip("allel")
    head = ["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *map(str, samples)]
    row = ["1\t5\trs1\tA\tG\t.\t.\t.\tGT", *np.array(["0/0", "0/1", "1/1"])[CALLS[:, 0]]]
    body = "".join("\t".join(line) + "\n" for line in (head, row))
    Path("g.vcf").write_bytes(b"##fileformat=VCFv4.2\n" + comment + body.encode())
    return "g.vcf"


@pytest.mark.parametrize("heading", ["#SampleID", "sample_name", ""])
@pytest.mark.parametrize("form", ["10317.{:09}", "1.{}"])
def test_labels_that_look_like_decimals_pair_the_rows(cli, heading, form):
    """1.1 and 1.10 are two samples."""
    ids = [form.format(k) for k in COUNT]
    x = write("x.tsv", COUNT - 1, **{"": ids, "x": CALLS[:, 0]})
    y = write("y.tsv", **{heading: ids, "y": Y})
    assert cli.json("test", x, y)["pvalue"] == RIGHT
    rewritten = write("z.tsv", sample_name=[f"{float(each):.15e}" for each in ids], y=Y)
    assert "--pair-rows position" in cli.error("test", x, rewritten)


def test_decimals_under_another_kind_of_id_are_data(cli):
    found = cli.json("screen", write("d.tsv", tube_id=Y + 9, x=CALLS[:, 0], y=Y), "-y", "y")
    assert found["names"] == ["tube_id", "x"]


def test_families_in_another_order_are_told_apart(cli):
    fid, iid = [f"F{k // 4}" for k in range(N)], np.arange(N) % 4 + 1
    order = (np.arange(10)[::-1, None] * 4 + np.arange(4)).ravel()
    files = write_bed(iid, fid), write("p.tsv", order, **{"#FID": fid, "IID": iid, "y": Y})
    remedy = cli.error("screen", *files, "-y", "y").split("`")[1].replace("'", "").split()
    for option in (remedy, ["--id", "FID,IID"], ["--id", "IID,#FID"]):
        assert cli.json("screen", *files, "-y", "y", *option)["pvalue"][0] == RIGHT


@pytest.mark.parametrize("kind", ["bed", "vcf"])
def test_a_count_in_a_later_column_is_not_ignored(cli, kind):
    genotypes = write_bed(COUNT, [0] * N) if kind == "bed" else write_vcf(COUNT)
    command = "screen", genotypes, write("p.tsv", y=Y, person=COUNT), "-y", "y"
    remedy = cli.error(*command).split("`")[1].split()
    assert cli.json(*command, *remedy)["pvalue"][0] == RIGHT


def test_a_key_with_value_labels_meets_either_its_codes_or_its_labels(cli):
    names = {int(code): f"Land {code}" for code in 4 * COUNT}
    frame = pd.DataFrame({"country": 4.0 * COUNT, "x": 1.0 * CALLS[:, 0]})
    pyreadstat.write_dta(frame, "x.dta", variable_value_labels={"country": names})
    for key in (list(names), list(names.values())):
        other = write("y.tsv", country=key, y=Y)
        assert cli.json("test", "x.dta", other, "-x", "x", "-y", "y")["pvalue"] == RIGHT


def test_only_codes_apart_from_a_scale_are_offered_as_missing(cli):
    labels = {0: "never", 10: "always", -1: "refused", 99: "unsure"}
    frame = pd.DataFrame({"q": np.resize([*range(11), -1.0, 99], N), "y": Y})
    pyreadstat.write_sav(frame, "q.sav", variable_value_labels={"q": labels})
    cli("test", "q.sav")
    assert "`--na=-1 --na=99 --nan-policy omit`" in cli.err
    assert cli.json("test", "q.sav", *cli.err.split("`")[1].split())["n"] == 34
    assert "10 is labelled 'always'" in cli.err and "--na" not in cli.err


def test_an_encoding_that_is_offered_works(cli):
    pyreadstat.write_xport(pd.DataFrame({"town": ["Z#rich", "Bern"] * 20, "y": Y}), "t.xpt")
    Path("t.xpt").write_bytes(Path("t.xpt").read_bytes().replace(b"Z#rich", b"Z\xfcrich"))
    vcf = write_vcf(IDS, b"##source=Z\xfcrich\n"), write("y.tsv", sample=IDS, y=Y)
    for files in (["t.xpt"], vcf):
        remedy = cli.error("test", *files).split("`")[1].split()
        assert cli.json("test", *files, *remedy)["n"] == N


def test_plinks_codes_are_noted_wherever_they_may_stand(cli):
    status = np.where(COUNT % 5, 1 + (Y > 2), 0)
    bed = write_bed(IDS, IDS, status)
    cli("screen", bed, write("p.tsv", FID=IDS, IID=IDS, T2D=status), "-y", "T2D")
    assert "--na=0" in cli.err
    bare = write("q.tsv", header=False, FID=IDS, IID=IDS, y=np.where(status, Y, -9))
    cli("screen", bed, bare, "-y", "V3")
    assert "--na=-9" in cli.err
    Path("s.fam.gz").write_bytes(gzip.compress(Path("g.fam").read_bytes()))
    command = "test", "s.fam.gz", write("y.tsv", IID=IDS, y=Y), "-x", "PHENOTYPE", "-y", "y"
    assert cli.json(*command, "--nan-policy", "omit")["n"] == 32


def test_dosages_are_the_only_candidates_in_their_file(cli):
    fam = {"FID": IDS, "IID": IDS, "PAT": 0, "MAT": 0, "SEX": COUNT % 2 + 1, "PHENOTYPE": Y}
    raw = write("d.raw", **fam, rs1_A=0.9 * CALLS[:, 0], rs2_A=0.9 * CALLS[:, 1])
    found = cli.json("screen", raw, write("y.tsv", IID=IDS, y=Y), "-y", "y")
    assert found["names"] == ["rs1_A", "rs2_A"]


@pytest.mark.parametrize("parts", [["{}___1", "{}___2"], [" L{}", " H{}"]])
def test_the_parts_of_a_maxquant_intensity_are_no_samples(cli, parts):
    columns = {"Leading proteins": [f"P{k}" for k in range(4)]}
    for form in ("{}", *parts):
        columns["Intensity" + form.format("")] = 1e6
        for name, values in zip(IDS, CALLS + 1, strict=True):
            columns["Intensity" + form.format(f" {name}")] = values
    table = write("sites.txt", range(4), **columns)
    assert np.ravel(cli.json("pairwise", table, "--transpose")["n"])[0] == N


def test_lists_beside_a_matrix_with_another_suffix(cli, save):
    io.mmwrite("GSM1_counts.mtx", sparse.coo_matrix(CALLS.T))
    save("\n".join(IDS), "GSM1_barcodes.tsv")
    save("".join(f"chr1\t{k}0\t{k}5\n" for k in range(1, 5)), "GSM1_peaks.bed")
    found = cli.json("screen", "GSM1_counts.mtx", write("y.tsv", cell=IDS, y=Y), "-y", "y")
    assert found["pvalue"][0] == RIGHT and found["names"][0] == "chr1:10-15"
    Path("GSM1_counts.mtx").rename("other.mtx")
    cli("pairwise", "other.mtx", "--transpose")
    assert "'GSM1_barcodes.tsv' beside it" in cli.err


def test_a_gct_file_that_numbers_its_rows_names_them_next(cli, save):
    rows = [["id", "Name", *IDS], *([k, f"gene{k}", *CALLS[:, k]] for k in range(4))]
    text = f"#1.3\n4\t{N}\t1\t0\n" + "".join("\t".join(map(str, row)) + "\n" for row in rows)
    assert cli.json("pairwise", save(text, "g.gct"))["names"][0] == "gene0"


def test_select_counts_only_the_rows_that_it_used(cli):
    table = write("d.tsv", a=CALLS[:, 0], b=CALLS[:, 1], y=np.where(COUNT > 10, Y, np.nan))
    assert "30 of 40 rows" in cli("select", table, "-y", "y", "--nan-policy", "omit")
