"""The same values give the same answer, whichever library and type hold them."""

import datetime
import decimal
import fractions

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hsic_fast as hf
from hsic_fast._variables import tables

N = 40
RNG = np.random.default_rng(0)
COUNTS = RNG.integers(0, 6, N)
Y = 0.3 * COUNTS + RNG.normal(size=N)
GAPS = np.isin(np.arange(N), [3, 17, 39])
NUMBERS = np.where(GAPS, np.nan, COUNTS)
LETTERS = np.array(list("fbdace"))
WORDS = np.where(GAPS, None, LETTERS[COUNTS])
VECTORS = np.column_stack([NUMBERS, NUMBERS**2 % 5])
NOW = 1_800_000_000 * 10**9
OMIT = {"nan_policy": "omit"}


def arrow(convert, kind=None):
    return pa.array([None if np.isnan(v) else convert(int(v)) for v in NUMBERS], kind)


def ticks(start, kind):
    return arrow(lambda v: start + v, pa.int32() if kind.bit_width == 32 else pa.int64()).view(kind)


def vector(v):
    return [v, v**2 % 5]


AS_NUMBERS = {
    "int8": arrow(int, pa.int8()),
    "int64": arrow(lambda v: 2**62 + v),
    "uint64": arrow(lambda v: 2**63 + v, pa.uint64()),
    "float32": arrow(float, pa.float32()),
    "NaN": pa.array(NUMBERS),
    "decimal": arrow(lambda v: decimal.Decimal(v) / 100, pa.decimal128(5, 2)),
    "large decimal": arrow(lambda v: decimal.Decimal(10**25 + v), pa.decimal128(30, 0)),
    "fine decimal": arrow(lambda v: decimal.Decimal(f"1.{v:025}"), pa.decimal128(30, 25)),
    "date32": ticks(20_000, pa.date32()),
    "date64": arrow(lambda v: datetime.date(2026, 1, 1 + v), pa.date64()),
    "timestamp": ticks(NOW, pa.timestamp("ns")),
    "microseconds": ticks(NOW // 1000, pa.timestamp("us")),
    "zoned": ticks(NOW, pa.timestamp("ns", "Europe/Oslo")),
    "duration": ticks(NOW, pa.duration("ns")),
    "time32": ticks(5, pa.time32("ms")),
    "time64": ticks(80_000 * 10**9, pa.time64("ns")),
}
AS_LABELS = {
    "string": pa.array(WORDS),
    "large string": pa.array(WORDS, pa.large_string()),
    "binary": pa.array(WORDS, pa.binary()),
    "dictionary": pa.array(WORDS).dictionary_encode(),
}
AS_VECTORS = {
    "fixed list": arrow(vector, pa.list_(pa.float64(), 2)),
    "list": arrow(vector),
    "large list": arrow(lambda v: [2**62 + k for k in vector(v)], pa.large_list(pa.int64())),
    "list of lists": arrow(lambda v: [[k] for k in vector(v)]),
    "struct": arrow(lambda v: dict(zip("ab", vector(v), strict=True))),
    "list of structs": arrow(lambda v: [{"a": k} for k in vector(v)]),
}
# polars has no such types, or reads them as others.
ARROW_ONLY = {
    "float16": (pa.array(np.nan_to_num(NUMBERS).astype("f2"), mask=GAPS), NUMBERS),
    "decimal256": (arrow(lambda v: decimal.Decimal(10**60 + v), pa.decimal256(70, 0)), NUMBERS),
    "runs": (pc.run_end_encode(AS_NUMBERS["int64"]), NUMBERS),
    "string view": (pa.array(WORDS.tolist(), pa.string_view()), WORDS),
    "fixed binary": (pa.array(WORDS, pa.binary(1)), WORDS),
    "dictionary of integers": (AS_NUMBERS["int64"].dictionary_encode(), WORDS),
    "dictionary of times": (AS_NUMBERS["timestamp"].dictionary_encode(), WORDS),
    "null as an entry": (pa.array(WORDS).dictionary_encode("encode"), WORDS),
    "list view": (arrow(vector, pa.list_view(pa.int64())), VECTORS),
    "tensor": (
        pa.ExtensionArray.from_storage(
            pa.fixed_shape_tensor(pa.float64(), [2]), AS_VECTORS["fixed list"]
        ),
        VECTORS,
    ),
}
CASES = {
    **{name: (array, NUMBERS) for name, array in AS_NUMBERS.items()},
    **{name: (array, WORDS) for name, array in AS_LABELS.items()},
    **{name: (array, VECTORS) for name, array in AS_VECTORS.items()},
    "boolean": (arrow(lambda v: v > 2), np.where(GAPS, np.nan, COUNTS > 2)),
    **ARROW_ONLY,
}


def in_pandas(array):
    return pd.Series(pd.arrays.ArrowExtensionArray(array))


def in_chunks(array):
    return pa.chunked_array([array[:3], array[3:4], array[4:4], array[4:]])


def assert_same(got, expected):
    assert got.kernel == expected.kernel
    assert_array_equal(got.n, expected.n)
    assert_allclose(got.pvalue, expected.pvalue, rtol=1e-6)


@pytest.mark.parametrize("case", CASES)
def test_every_type_with_nulls_in_every_holder(case):
    array, plain = CASES[case]
    columns = [array, in_chunks(array), in_pandas(in_chunks(array))]
    frames = [pa.table({"v": in_chunks(array)}), pa.record_batch({"v": array})]
    frames.append(in_pandas(array).to_frame("v"))
    if case not in ARROW_ONLY:
        columns.append(pl.Series(array))
        frames.append(pl.DataFrame({"v": pl.Series(array)}))
    expected = hf.hsic_test(plain, Y, **OMIT)
    for x in columns + frames:
        assert_same(hf.hsic_test(x, Y, **OMIT), expected)
        with pytest.raises(ValueError, match="x has a missing value .* row 3"):
            hf.hsic_test(x, Y)
    for frame in frames:
        screened = hf.screen(frame, Y, **OMIT)
        assert screened.names == ("v",)
        assert_allclose(screened.pvalue, expected.pvalue, rtol=1e-4)
    for x in columns:  # slices start inside their buffers
        assert_same(hf.hsic_test(x[5:], Y[5:], **OMIT), hf.hsic_test(plain[5:], Y[5:], **OMIT))
        assert_same(hf.hsic_test(x[4:17], Y[4:17]), hf.hsic_test(plain[4:17], Y[4:17]))
        for rows in (slice(0), slice(3, 4)):
            with pytest.raises(ValueError, match="at least 4 rows"):
                hf.hsic_test(x[rows], Y[rows])


def python(convert):
    return [None if np.isnan(v) else convert(int(v)) for v in NUMBERS]


MOMENT = datetime.datetime(2026, 1, 1)
OTHERS = {
    "Int128": lambda: pl.Series(python(lambda v: 2**100 + v), dtype=pl.Int128),
    "polars objects": lambda: pl.Series(python(lambda v: 10**30 + v), dtype=pl.Object),
    "nulls inside lists": lambda: pl.Series([[v] for v in python(lambda v: 2**62 + v)]),
    "nulls inside Arrow lists": lambda: pa.array([[v] for v in python(lambda v: 2**62 + v)]),
    "pandas sparse": lambda: pd.Series(pd.arrays.SparseArray(NUMBERS, fill_value=0)),
    "pandas array": lambda: pd.array(python(lambda v: 2**62 + v), "Int64"),
    "Arrow scalars": lambda: list(AS_NUMBERS["int64"]),
    "masked objects": lambda: np.ma.array(COUNTS.astype(object), mask=GAPS),
    "fractions": lambda: python(lambda v: 1 + fractions.Fraction(v, 10**20)),
    "long doubles": lambda: 1 + NUMBERS.astype(np.longdouble) * np.finfo(np.longdouble).eps,
    "mixed integers": lambda: python(lambda v: (np.uint64 if v % 2 else np.int64)(2**62 + v)),
    "wide integers": lambda: python(lambda v: np.int64((v - 3) * 2**61 + v - 3)),
    "Timestamps": lambda: python(lambda v: pd.Timestamp(NOW + v)),
    "zoned Timestamps": lambda: python(
        lambda v: pd.Timestamp(NOW + v, tz=["UTC", "Asia/Tokyo"][v % 2])
    ),
    "Timedeltas": lambda: python(lambda v: pd.Timedelta(NOW + v)),
    "datetimes": lambda: python(lambda v: MOMENT + datetime.timedelta(microseconds=v)),
    "times": lambda: python(lambda v: datetime.time(23, microsecond=v)),
    "months": lambda: python(lambda v: np.datetime64(f"{2001 + 4 * v}-01")),
}


@pytest.mark.parametrize("case", OTHERS)
def test_other_ways_to_hold_numbers(case):
    if case == "Int128" and not hasattr(pl, "Int128"):
        pytest.skip("this polars has no Int128")
    assert_same(hf.hsic_test(OTHERS[case](), Y, **OMIT), hf.hsic_test(NUMBERS, Y, **OMIT))


@pytest.mark.parametrize(
    "x",
    [
        pd.Categorical(python(lambda v: 2**62 + v)),
        pd.CategoricalIndex(WORDS),
        pl.Series(python(lambda v: [str(v)] * 2)).cast(pl.List(pl.Categorical)),
        pd.MultiIndex.from_arrays([WORDS, ["same"] * N]),
        pd.cut(NUMBERS, np.arange(7) - 0.5),
        pd.Series(WORDS, dtype="string[pyarrow]"),
        pl.Series(WORDS.tolist(), dtype=pl.Enum(LETTERS.tolist())),
        list(pa.array(WORDS)),
        pa.chunked_array([pa.array(part).dictionary_encode() for part in (WORDS[:9], WORDS[9:])]),
    ],
    ids=lambda x: type(x).__name__,
)
def test_other_ways_to_hold_labels(x):
    assert_same(hf.hsic_test(x, Y, **OMIT), hf.hsic_test(WORDS, Y, **OMIT))


def test_nulls_of_a_dictionary_are_no_label():
    rng = np.random.default_rng(1)
    words, lost = rng.choice(["a", "b"], 200), rng.random(200) < 0.3
    y = rng.normal(size=200) + 3 * lost
    table = pa.table({"x": pa.array(words, mask=lost).dictionary_encode()})
    expected = hf.hsic_test(words[~lost], y[~lost])
    assert expected.pvalue > 0.1
    assert_same(hf.hsic_test(table["x"], y, **OMIT), expected)


def ordered(words, order):
    indices = pa.array([None if word is None else order.index(word) for word in words], pa.int8())
    return pa.DictionaryArray.from_arrays(indices, list(order), ordered=True)


def test_the_order_of_categories_is_kept_across_chunks():
    options = {"kernel": hf.Gaussian(scale="std"), **OMIT}
    expected = hf.hsic_test(NUMBERS, Y, **options)
    first = [letter for letter in LETTERS if letter in WORDS[:4]]
    whole = ordered(WORDS, list(LETTERS))
    chunked = pa.chunked_array([ordered(WORDS[:4], first), whole[4:]])
    for x in (whole, chunked, in_pandas(chunked), pa.table({"v": chunked}), whole.to_pandas()):
        assert_same(hf.hsic_test(x, Y, **options), expected)
    clashing = pa.chunked_array([ordered(WORDS[:9], list(LETTERS[::-1])), whole[9:]])
    assert_same(hf.hsic_test(clashing, Y, **options), hf.hsic_test(WORDS, Y, **OMIT))


def test_times_keep_their_units():
    stamps = (COUNTS * 10**9).astype("M8[ns]")
    expected = hf.hsic_test(COUNTS, Y).bandwidth[0]
    clock = pa.array(COUNTS * 10**9, pa.time64("ns"))
    for x in (in_pandas(pa.array(stamps)), pd.Series(stamps).astype(object), clock):
        assert hf.hsic_test(x, Y).bandwidth[0] == pytest.approx(expected)
    for x in (stamps, pd.Series(stamps), pa.array(stamps), pl.Series(stamps)):
        assert hf.hsic_test(x, Y).bandwidth[0] == pytest.approx(expected * 1e9)


LIBRARIES = {
    "table": lambda table: pa.concat_tables([table[:9], table[9:]]),
    "batch": lambda table: table.to_batches()[0],
    "polars": pl.from_arrow,
    "pandas": lambda table: pd.DataFrame({k: in_pandas(table[k]) for k in table.column_names}),
}


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("seed", range(3))
def test_a_mixed_frame_in_every_function(library, seed, monkeypatch):
    monkeypatch.setattr(tables, "_MOST_ROWS_STACKED", 20 * seed)
    rng = np.random.default_rng(seed)
    plain = {f"{t}{k}": rng.integers(0, 7, N).astype(t) for t in ("f8", "i8", "i1") for k in "ab"}
    plain["flag"] = rng.random(N) < 0.5
    held = dict(plain)
    for name in ("dictionary", "int64", "fixed list"):
        held[name], plain[name] = CASES[name]
    names = tuple(rng.permutation(list(plain)).tolist())
    plain = {name: plain[name] for name in names}
    frame = LIBRARIES[library](pa.table({name: held[name] for name in names}))

    for call in (lambda X: hf.screen(X, Y, **OMIT), lambda X: hf.pairwise(X, **OMIT)):
        assert call(frame).names == names
        assert_same(call(frame), call(plain))
    groups = {"g": ["dictionary", "fixed list", "f8a"], "h": ["int64", "flag"]}
    assert_same(*(hf.screen(X, Y, groups=groups, **OMIT) for X in (frame, plain)))
    assert_same(*(hf.joint_test(X, n_resamples=99, rng=0, **OMIT) for X in (frame, plain)))
    whole = hf.screen(plain, Y, groups=[0] * len(names), **OMIT)
    assert_allclose(hf.hsic_test(frame, Y, **OMIT).pvalue, whole.pvalue, rtol=1e-6)


@pytest.mark.parametrize("library", LIBRARIES)
def test_complete_frames_in_the_remaining_functions(library):
    values = np.column_stack([COUNTS, Y**2, COUNTS % 2])
    frame = LIBRARIES[library](pa.table({"a": COUNTS + 2**62, "b": Y**2, "c": COUNTS % 2}))
    assert hf.hsic(frame, Y) == pytest.approx(hf.hsic(values, Y))
    assert hf.effect(frame, Y).estimate == pytest.approx(hf.effect(values, Y).estimate)
    for hold in (hf.prepare, lambda x: hf.Curves(x, [0, 1, 3])):
        assert_same(hf.hsic_test(hold(frame), Y), hf.hsic_test(hold(values), Y))


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("case", ["int64", "timestamp", "time64", "large decimal", "dictionary"])
def test_batch_reads_a_frame_by_rows(library, case):
    array, plain = CASES[case]
    places = np.array([np.arange(N), np.arange(N)[::-1]])
    frame = LIBRARIES[library](pa.table({str(k): array.take(places[:, k]) for k in range(N)}))
    expected = hf.batch(plain[places], [Y, Y], **OMIT)
    assert_same(hf.batch(frame, [Y, Y], **OMIT), expected)
    rows = [in_chunks(array.take(each)) for each in places]
    assert_same(hf.batch(rows, [Y, Y], **OMIT), expected)


def test_batch_takes_categories_of_integers_as_labels():
    frame = pd.DataFrame([COUNTS, COUNTS[::-1]]).astype("category")
    assert_same(hf.batch(frame, [Y, Y]), hf.batch(LETTERS[[COUNTS, COUNTS[::-1]]], [Y, Y]))


def test_a_polars_series_of_arrays_is_a_matrix():
    values = RNG.normal(size=(N, 3, 2))
    series = pl.Series("v", values)
    assert_same(hf.hsic_test(series, Y), hf.hsic_test(values, Y))
    assert_same(hf.screen(series, Y), hf.screen({"v": values}, Y))
    assert_same(*(hf.hsic_test(hf.Curves(x, [0, 1, 3]), Y) for x in (series, values)))
    tall = RNG.normal(size=(2, N))
    assert_same(hf.batch(pl.Series(tall), [Y, Y]), hf.batch(tall, [Y, Y]))


def test_rows_that_are_arrow_arrays_keep_their_nulls():
    rows = [pa.chunked_array([pa.array(["z", word]).dictionary_encode()]) for word in WORDS]
    assert_same(hf.hsic_test(rows, Y, **OMIT), hf.hsic_test(WORDS, Y, **OMIT))


def test_the_index_that_arrow_saves_from_pandas_is_no_variable():
    frame = pd.DataFrame({"a": COUNTS, "b": Y**2}, index=RNG.permutation(N))
    table = pa.Table.from_pandas(frame)
    for saved in (table, pl.from_arrow(table), pl.from_arrow(table)[:, [0, 2, 1]]):
        assert_same(hf.hsic_test(saved, Y), hf.hsic_test(frame, Y))
        assert hf.pairwise(saved).names == ("a", "b")
        assert len(hf.joint_test(saved, method="gamma").kernel) == 2


@pytest.mark.parametrize("levels", [["id"], ["id", "visit"], ["id", None], ["a"]], ids=str)
def test_a_named_index_is_no_variable_wherever_it_stands(levels):
    index = pd.MultiIndex.from_arrays([Y] * len(levels), names=levels)
    frame = pd.DataFrame({"a": COUNTS, "b": Y**2}, index=index if levels[1:] else index.levels[0])
    table = pa.Table.from_pandas(frame)
    appended = pa.Table.from_pandas(frame[["a"]]).append_column("b", table["b"])
    for saved in (table, table.to_batches()[0], appended):
        assert_same(hf.hsic_test(saved, Y), hf.hsic_test(frame, Y))
        assert hf.screen(saved, Y).names == ("a", "b")
        assert_same(*(hf.joint_test(each, method="gamma") for each in (saved, frame)))


def test_an_index_that_is_selected_alone_is_tested():
    table = pa.Table.from_pandas(pd.DataFrame({"id": COUNTS, "b": Y}).set_index("id"))
    assert_same(hf.hsic_test(table.select(["id"]), Y), hf.hsic_test(COUNTS, Y))
    assert hf.screen(table.replace_schema_metadata({"pandas": "{"}), Y).names == ("b", "id")


def test_huge_integers_do_not_shift_their_neighbours():
    kernel = (hf.Gaussian(metric="canberra"), "gaussian")
    table = np.column_stack([COUNTS + 1, COUNTS + 2**62])
    alone = hf.hsic_test(COUNTS + 1, Y, kernel=kernel)
    assert hf.screen(table, Y, kernel=kernel).pvalue[0] == pytest.approx(alone.pvalue)


@pytest.mark.parametrize("library", LIBRARIES)
def test_columns_of_condensed_distances(library):
    distances = np.abs(COUNTS[:, None] - COUNTS)[np.triu_indices(N, 1)]
    kernel = (hf.Gaussian(metric="precomputed"), "gaussian")
    frame = LIBRARIES[library](pa.table({"d": distances}))
    assert_allclose(hf.screen(frame, Y, kernel=kernel).pvalue, hf.hsic_test(COUNTS, Y).pvalue, 1e-5)


def test_groups_name_columns_in_any_form():
    values = RNG.normal(size=(N, 3))
    expected = hf.screen(values, Y, groups={"g": [0, 2], "h": [1]})
    table = pa.table(dict(zip("abc", values.T, strict=True)))
    nested = pd.DataFrame(values, columns=pd.MultiIndex.from_product([["x"], list("abc")]))
    for X, groups in (
        (table, {"g": pa.array(["a", "c"]), "h": "b"}),
        (table, {"g": [0, 2], "h": 1}),
        (table, pa.chunked_array([pa.array(list("ghg")).dictionary_encode()])),
        (nested, {"g": [("x", "a"), ("x", "c")], "h": ("x", "b")}),
    ):
        assert_same(hf.screen(X, Y, groups=groups), expected)
    with pytest.raises(ValueError, match="groups has no label for X column 'b'"):
        hf.screen(
            table, Y, groups=pa.chunked_array([pa.array(["g", None, "h"]).dictionary_encode()])
        )


RAGGED = pa.array([[1.0]] * 7 + [[1.0, 2]] * (N - 7))
INTERVALS = pa.array([(1, int(k), 0) for k in COUNTS], pa.month_day_nano_interval())


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (RAGGED, "x holds lists of different lengths: row 0 has 1 values, and row 7 has 2"),
        (pl.DataFrame({"v": pl.Series(RAGGED)}), "x column 'v' holds lists of different lengths"),
        (pl.Series([[], [1.0]] * 20), "x holds lists of different lengths"),
        (pl.Series([[]] * N, dtype=pl.List(pl.Float64)), "x has no columns"),
        (pa.array([{}] * N), "x has no columns"),
        (pa.table({}), "x has no columns"),
        (pl.DataFrame(), "x has no columns"),
        (pa.nulls(N), "x has a missing value"),
        (pl.Series([None] * N), "x has a missing value"),
        (pd.Categorical([None] * N), "x has a missing value"),
        (pa.chunked_array([], pa.dictionary(pa.int8(), pa.string())), "same number of rows"),
        (pa.array([[("k", 1)]] * N, pa.map_(pa.string(), pa.int8())), "x has type map"),
        (INTERVALS, "x has type month_day_nano_interval"),
        (pd.Series([pd.Series(Y)] * N), "x holds lists or arrays"),
        (pl.LazyFrame({"v": Y}), r"pass x.collect\(\)"),
        (pa.table({"v": Y}).to_reader(), r"pass x.read_all\(\)"),
        ([MOMENT] * 39 + ["n/a"], "x mixes times and other values: row 39 is 'n/a'"),
        ([MOMENT, datetime.timedelta(1)] * 20, "x mixes dates and durations"),
        ([MOMENT, pd.Timestamp(0, tz="UTC")] * 20, "x mixes dates and dates with a time zone"),
        ([pd.Period("2026-01"), pd.Period("2026-01-01")] * 20, "x mixes periods of 'D' and"),
    ],
    ids=lambda each: type(each).__name__,
)
def test_what_cannot_be_read_is_refused_with_its_cause(x, message):
    with pytest.raises((TypeError, ValueError), match=message):
        hf.hsic_test(x, Y)
