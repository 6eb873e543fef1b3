"""PLINK's files and VCF."""

import gzip
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed

import hsic_fast as hf
from hsic_fast.cli._inputs import Inputs
from hsic_fast.cli._parser import parse
from hsic_fast.cli._read import genotypes, source, vcf

N, M = 41, 7
RNG = np.random.default_rng(0)
CALLS = RNG.binomial(2, 0.4, (N, M)).astype(float)
GAPS = np.where(RNG.random((N, M)) < 0.05, np.nan, CALLS)
TRAIT = (CALLS[:, 2] + RNG.normal(size=N)).round(3)
IDS, NAMES = [f"I{k}" for k in range(N)], [f"rs{k}" for k in range(M)]
OMIT = ("--nan-policy", "omit")
VCF_HEAD = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t"


def write_bed(calls, phenotype=TRAIT):
    fam = {"fid": np.arange(N) // 2, "iid": IDS, "sex": [1] * N, "pheno": list(map(str, phenotype))}
    to_bed("g.bed", calls, {**fam, "sid": NAMES})
    return "g.bed"


def write_raw(calls, phenotype=TRAIT):
    fam = {"FID": np.arange(N) // 2, "IID": IDS, "PAT": 0, "MAT": 0, "SEX": 1}
    counts = pd.DataFrame(calls, columns=NAMES).map(lambda v: "NA" if np.isnan(v) else f"{v:g}")
    pd.DataFrame(fam).assign(PHENOTYPE=phenotype).join(counts).to_csv("g.raw", sep=" ", index=False)
    return "g.raw"


def vcf_text(rows, samples=IDS):
    lines = (
        f"1\t{k + 5}\t{name}\tA\t{alt}\t.\tPASS\t.\tGT:DP\t" + "\t".join(f"{c}:9" for c in calls)
        for k, (name, alt, calls) in enumerate(rows)
    )
    return VCF_HEAD + "\n".join(["\t".join(samples), *lines, ""])


def need_vcf_reader():
    pytest.importorskip("allel", reason="scikit-allel has no wheel for the newest Python")


def write_vcf(calls):
    need_vcf_reader()
    written = [[{0: "0/0", 1: "0|1", 2: "1/1"}.get(v, "./.") for v in each] for each in calls.T]
    text = vcf_text(zip(NAMES, "G" * M, written, strict=True))
    Path("g.vcf.gz").write_bytes(gzip.compress(text.encode()))
    return "g.vcf.gz"


def matrix_of(name, *options):
    inputs = Inputs(parse(["pairwise", name, *options]), [])
    return inputs.each(inputs.files[0], inputs.files[0].select([])).matrix


@pytest.fixture(params=["in memory", "on disk"])
def small_blocks(request, monkeypatch):
    for module in (genotypes, vcf):
        monkeypatch.setattr(module, "BLOCK_BYTES", 100)
    if request.param == "on disk":
        monkeypatch.setattr(genotypes, "_MOST_IN_MEMORY", 10)


@pytest.mark.parametrize("write", [write_bed, write_raw, write_vcf])
def test_calls_stay_bytes_and_are_paired_by_label(cli, write, small_blocks, monkeypatch):
    monkeypatch.setattr(source, "MAX_CELLS", N * M - 1)
    pd.DataFrame({"id": IDS, "trait": TRAIT})[::-1].to_csv("trait.csv", index=False)
    for calls in (CALLS, GAPS):
        name = write(calls)
        values = matrix_of(name, *OMIT).values
        assert values.dtype == np.int8 and np.ma.isMaskedArray(values) == (calls is GAPS)
        np.testing.assert_array_equal(np.ma.filled(values.astype(float), np.nan), calls)
        found = cli.json("screen", name, "trait.csv", *OMIT)
        assert found["names"] == NAMES
        expected = hf.screen(calls, TRAIT, nan_policy="omit")
        assert found["pvalue"] == pytest.approx(expected.pvalue, rel=1e-5)
    assert "is a missing value" in cli.error("screen", name, "trait.csv")


@pytest.mark.parametrize("write", [write_bed, write_raw, write_vcf])
def test_some_samples_and_variants(cli, write):
    name, kept = write(GAPS), slice(30, 2, -1)
    pd.DataFrame({"IID": IDS, "trait": TRAIT})[kept].to_csv("trait.csv", index=False)
    options = "-x", "trait", "-y", "rs5,rs2", "--pair-rows", "common", *OMIT
    expected = hf.hsic_test(TRAIT[kept], GAPS[kept][:, [5, 2]], nan_policy="omit")
    assert cli.json("test", "trait.csv", name, *options)["pvalue"] == pytest.approx(expected.pvalue)
    expected = hf.pairwise(GAPS[:, 1:4], nan_policy="omit", given=GAPS[:, 0])
    found = cli.json("pairwise", name, "-x", "rs1:rs3", "--given", "rs0", *OMIT)
    assert found["pvalue"][0][1] == pytest.approx(expected.pvalue[0, 1])


def test_a_large_bed_file_is_never_in_memory(cli, monkeypatch):
    n, count = 4000, 2000
    to_bed("g.bed", np.random.default_rng(0).integers(0, 3, (n, count), np.int8))
    monkeypatch.setattr(genotypes, "_MOST_IN_MEMORY", 2**17)
    monkeypatch.setattr(genotypes, "BLOCK_BYTES", 2**17)
    tracemalloc.start()
    try:
        assert matrix_of("g").values.shape == (n, count)
        assert tracemalloc.get_traced_memory()[1] < n * count / 2
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("write", [write_bed, write_raw])
@pytest.mark.parametrize("dosage", [1, 0.97])
def test_the_missing_phenotypes_of_plink(cli, write, dosage):
    calls = CALLS * (dosage if write is write_raw else 1)
    status = 1 + (TRAIT > 0.8)
    for written, kept in (
        ([-9, 0, *status[2:]], slice(2, None)),
        ([-9, 0, *TRAIT[2:]], slice(1, None)),
        ([-9, *status[1:] - 1], slice(1, None)),
    ):
        command = "screen", write(calls, written), "-y", "PHENOTYPE"
        assert "is a missing value" in cli.error(*command)
        found = cli.json(*command, *OMIT, "-x", "*", "--exclude", "SEX")
        assert found["names"] == NAMES
        assert found["pvalue"] == pytest.approx(hf.screen(calls[kept], written[kept]).pvalue)


def test_a_file_of_phenotypes(cli):
    frame = pd.DataFrame({"#FID": np.arange(N) // 2, "IID": IDS, "bmi": [-9, *TRAIT[1:]]})
    frame[::-1].to_csv("g.pheno", sep="\t", index=False)
    found = cli.json("screen", write_bed(CALLS), "g.pheno", *OMIT)
    assert found["pvalue"] == pytest.approx(hf.screen(CALLS[1:], TRAIT[1:]).pvalue)
    found = cli.json("screen", write_vcf(CALLS), "g.fam", "-y", "PHENOTYPE")
    assert found["pvalue"] == pytest.approx(hf.screen(CALLS, TRAIT).pvalue)


def test_a_bed_file_must_fit_its_lists(cli):
    write_bed(CALLS)
    Path("g.bim").write_text("".join(Path("g.bim").read_text().splitlines(True)[1:]))
    assert "do not fit the 41 samples of g.fam and the 6 variants" in cli.error("pairwise", "g.bed")
    Path("g.fam").unlink()
    assert "needs g.fam beside it" in cli.error("pairwise", "g.bed")


ODD_CALLS = vcf_text(
    [
        (".", "G,T", ["1/2", "0/2", "0", "1", "1/.", "."]),
        ("rs1", "G", ["0/1/1/1", "0/0/0", "1|1", "./1", "0/0", "0/1"]),
    ],
    "abcdef",
)


@pytest.mark.parametrize(
    "content",
    [ODD_CALLS, ODD_CALLS.rstrip(), ODD_CALLS + "\n", ODD_CALLS.replace("\n", "\r\n")]
    + [ODD_CALLS.encode(encoding) for encoding in ("utf-8-sig", "utf-16")],
    ids=["plain", "no last newline", "blank line", "crlf", "mark", "utf-16"],
)
def test_ploidy_and_half_calls(save, content):
    need_vcf_reader()
    matrix = matrix_of(save(content), *OMIT)
    assert matrix.names == ("1:5:A:G", "rs1")
    assert matrix.values.T.tolist() == [[2, 1, 0, 1, None, None], [3, 0, 2, None, 0, 1]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ODD_CALLS.replace("1|1", "A/A"), "variant 'rs1', sample 3: 'A/A' is no call"),
        (ODD_CALLS.replace("1|1", "0/1/1/1/1"), "no call of up to four alleles"),
        (ODD_CALLS.replace("\t0/1:9\n", "\n"), "sample 6: it has no GT"),
        (ODD_CALLS.replace("0/1:9\n", "0/1:9\t1/1:9\n"), "not a readable VCF"),
        (ODD_CALLS.replace("GT:", "DS:"), "it has no GT"),
        (vcf_text([]), "no variants"),
        (VCF_HEAD, "no samples"),
        ("##fileformat=VCFv4.2\n", "not a readable VCF"),
    ],
    ids=lambda each: each[-20:],
)
def test_broken_vcf(cli, save, content, message):
    need_vcf_reader()
    assert message in cli.error("pairwise", save(content), *OMIT)
