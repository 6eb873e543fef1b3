"""What PLINK and QIIME 2 mean by the columns of a table, however it was saved."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._errors import quoted
from .cells import MISSING, Mask
from .table import Table

_PLINK_NAMES = ("FID", "IID", "SID", "PAT", "MAT")
_MOST_TRAITS = 50  # more columns of 0, 1 and 2 are genotypes
_INSDC_MISSING = ["not applicable", "not collected", "not provided", "restricted access"]


def apply_conventions(table: Table) -> Table:
    names = [name.removeprefix("#") for name in table.names[: table.cell_columns]]
    if "IID" in names and ({"FID", "PHENOTYPE"} & set(names) or "#IID" in table.names[:1]):
        _as_plink(table, names)
    if table.directives:
        _as_qiime(table)
    return table


def _as_plink(table: Table, names: list[str]) -> None:
    source = table.source
    table.row_labels = list(dict.fromkeys([names.index("IID"), *table.row_labels]))
    table.samples_in = "rows"
    for j, name in enumerate(names):
        if name in _PLINK_NAMES:
            table.not_data.add(j)
            continue
        values = table.values[:, j]
        seen = set(np.unique(values[np.isfinite(values) & (values != -9)]))
        # Zero is unknown beside 1 and 2 for the two sexes, or for controls and cases.
        coded = (name == "SEX" or name.startswith("PHENO")) and seen == {0, 1, 2}
        codes = [c for c in (-9, 0)[: 1 + coded] if c in values and str(c) not in source.not_na]
        if codes:
            _set_missing(table, j, np.isin(values, codes))
            keep = source.option(*(f"--not-na={code}" for code in codes))
            table.remarks[j] = (
                f"in column {quoted(name)}, {' or '.join(map(str, codes))} means missing, as in "
                f"PLINK; give {keep} if it does not"
            )
        if seen == {0, 1, 2} and not (coded or table.describing) and len(names) <= _MOST_TRAITS:
            _remark_on_code(table, j, 0)


def _remark_on_code(table: Table, column: int, code: int) -> None:
    if str(code) not in table.source.not_na:
        table.remarks[column] = (
            f"column {quoted(table.names[column])} holds {code}, which PLINK takes for missing in "
            f"a phenotype; give {table.source.as_missing(code)}"
        )


def remark_beside_plink(tables: list[Table]) -> None:
    """A file of phenotypes need not have the header by which PLINK's own files are known."""
    if any(table.names[:2] == ["FID", "IID"] for table in tables):
        for table in tables:
            for j in np.flatnonzero((table.values == -9).any(axis=0)).tolist():
                _remark_on_code(table, j, -9)


def _as_qiime(table: Table) -> None:
    table.row_labels = [0]
    for j, kind in enumerate(table.directives.get("types", ())):
        if j and kind.lower() == "categorical":
            table.categorical.add(j)
    for j, scheme in enumerate(table.directives.get("missing", ())):
        if scheme == "INSDC:missing":
            text = table.text(j)
            _set_missing(table, j, np.array(pc.is_in(text, pa.array(_INSDC_MISSING, text.type))))


def _set_missing(table: Table, column: int, rows: Mask) -> None:
    table.values[rows, column], table.kinds[rows, column] = np.nan, MISSING
