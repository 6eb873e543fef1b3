"""Every format that is known. The first bytes decide, because extensions are often wrong."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from .arrays import read_npy, read_parquet
from .content import Content
from .delimited import read_delimited
from .gct import read_gct
from .hdf5 import read_10x_h5, read_biom_hdf5, read_biom_json, read_h5ad
from .matrices import read_npz
from .plink import read_bed, read_fam, read_raw
from .source import Source
from .statistical import readstat_reader
from .table import Table
from .tenx import read_matrix_market
from .vcf import read_vcf
from .workbook import read_workbook

_Test = Callable[[Content], object]


@dataclass(frozen=True)
class Format:
    name: str
    fits: _Test
    read: Callable[[Content, Source], Table] | None = None  # None if it is refused
    extra: str = "cli"  # which installs its reader
    instead: str = "export its table as CSV or Parquet"


def _bytes(pattern: bytes) -> _Test:
    return lambda content: re.match(pattern, content.head, re.DOTALL)


def _text(pattern: bytes) -> _Test:
    return lambda content: re.match(pattern, content.first_text, re.IGNORECASE)


def _named(pattern: str) -> _Test:
    return lambda content: re.search(pattern, content.path)


def _part(pattern: str) -> _Test:
    return lambda content: any(re.fullmatch(pattern, name) for name in content.parts)


_UNPACK, _AS_H5AD = "unpack it first", "save one matrix of it as .h5ad"
_AS_BED = "convert it with plink2 --make-bed"
_AS_XLSX = "save it as plain .xlsx or CSV"
_NO_TABLE = "it is not a table"

# The first that fits is taken.
FORMATS = (
    Format("a .npy array", _bytes(rb"\x93NUMPY"), read_npy),
    Format("Parquet", _bytes(rb"PAR1[^\0]*\0"), read_parquet),  # PAR1 is also a gene
    Format("a PLINK .bed file", _bytes(rb"l\x1b[\0\x01]"), read_bed, "plink"),
    Format(
        "a Stata file",
        _bytes(rb"<stata_dta>|[h-s][\x01\x02]\x01"),
        readstat_reader("dta", "Stata"),
        "readstat",
    ),
    Format("an SPSS file", _bytes(rb"\$FL[23]@"), readstat_reader("sav", "SPSS"), "readstat"),
    Format(
        "a portable SPSS file",
        _bytes(rb".{40}ASCII SPSS PORT FILE"),
        readstat_reader("por", "SPSS"),
        "readstat",
    ),
    Format(
        "a SAS file",
        _bytes(rb"\0{12}\xc2\xea\x81\x60"),
        readstat_reader("sas7bdat", "SAS"),
        "readstat",
    ),
    Format(
        "a SAS transport file",
        _bytes(rb"HEADER RECORD\*{7}LIB"),
        readstat_reader("xport", "SAS"),
        "readstat",
    ),
    Format("a SAS catalog", _bytes(rb"\0{12}\xc2\xea\x81\x63"), instead="name the .sas7bdat file"),
    Format(
        "an .xls or password-protected workbook", _bytes(rb"\xd0\xcf\x11\xe0"), instead=_AS_XLSX
    ),
    Format("an R data file (.rds or .RData)", _bytes(rb"RD[ABX][23]\n|[BX]\n\0\0\0[\x02\x03]")),
    Format("a Feather or Arrow file", _bytes(rb"ARROW1\0|FEA1[^\0]*\0")),
    Format("an ORC file", _bytes(rb"ORC[^\0]{0,8}\0")),
    Format("an Avro file", _bytes(rb"Obj\x01")),
    Format("a Python pickle", _bytes(rb"\x80[\x02-\x05]")),
    Format("a MATLAB file", _bytes(rb"MATLAB \d\.\d MAT-file")),
    Format("a NetCDF file", _bytes(rb"CDF[\x01\x02\x05]")),
    Format("an SQLite database", _bytes(rb"SQLite format 3\0")),
    Format("a DuckDB database", _bytes(rb".{8}DUCK.\0")),
    Format("a flow cytometry (FCS) file", _bytes(rb"FCS\d\.\d    ")),
    Format("a FITS file", _bytes(rb"SIMPLE  = ")),
    Format("a BCF file", _bytes(rb"BCF[\x02\x04]"), instead="convert it with bcftools view"),
    Format("a PLINK 2 .pgen file", _bytes(rb"l\x1b[\x02-\x04\x10\x11\x20\x21]"), instead=_AS_BED),
    Format("a BGEN file", _bytes(rb".{3}\0.{12}bgen"), instead=_AS_BED),
    Format(
        "a BAM or CRAM file", _bytes(rb"BAM\x01|CRAM[\x01-\x04]"), instead="count its reads first"
    ),
    Format("a tar archive", _bytes(rb".{257}ustar(\0|  \0)"), instead=_UNPACK),
    Format("a Zstandard file", _bytes(rb"\x28\xb5\x2f\xfd"), instead=_UNPACK),
    Format("an LZ4 file", _bytes(rb"\x04\x22\x4d\x18"), instead=_UNPACK),
    Format("a 7-Zip archive", _bytes(rb"7z\xbc\xaf\x27\x1c"), instead=_UNPACK),
    Format("a RAR archive", _bytes(rb"Rar!\x1a\x07"), instead=_UNPACK),
    Format("a PDF document", _bytes(rb"%PDF-\d"), instead=_NO_TABLE),
    Format(
        "an image",
        _bytes(rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|.{127}\0DICM|.{344}n\+1\0"),
        instead=_NO_TABLE,
    ),
    # Zip archives
    Format("an .xlsb workbook", _part(r"xl/workbook\.bin"), instead=_AS_XLSX),
    Format("a workbook", _part("xl/.*"), read_workbook),
    Format("a Word or PowerPoint document", _part(r"\[Content_Types\]\.xml"), instead=_NO_TABLE),
    Format("an OpenDocument file", _part("mimetype"), instead=_AS_XLSX),
    Format("an .npz file", _part(r"[^/].*\.npy"), read_npz),
    # HDF5
    Format("a MuData file", _part("/mod"), instead=_AS_H5AD),
    Format("a loom file", _part("/row_attrs"), instead=_AS_H5AD),
    Format("an h5Seurat file", _part("/assays"), instead=_AS_H5AD),
    Format("a GCTX file", _part("/0/META"), instead="convert it to GCT"),
    Format("an .h5ad file", _part("/(X|obs|var)"), read_h5ad, "anndata"),
    Format("a 10x .h5 file", _part("/[^/]+/indptr"), read_10x_h5, "anndata"),
    Format("a BIOM file", _part("/observation/matrix"), read_biom_hdf5, "biom"),
    Format("an HDF5 file other than .h5ad, BIOM and 10x's matrices", _part("/")),
    # Text. A file that missed its format here would pass for an ordinary table.
    Format("Matrix Market", _text(rb"(?s).{0,256}% ?MatrixMarket"), read_matrix_market),
    Format("GCT", _text(rb'"?#1\.[23]"?[\t,; ]*[\r\n]+"?\d'), read_gct),
    Format("a VCF file", _text(rb"##fileformat=VCF|#CHROM\tPOS\tID\tREF"), read_vcf, "vcf"),
    Format("a PLINK .raw file", _text(rb"FID\sIID\sPAT\sMAT\sSEX\sPHENOTYPE\s"), read_raw),
    Format("a PLINK .fam file", _named(r"\.fam(\.(gz|bz2|xz|zip))?$"), read_fam),
    Format("a BIOM file", _text(rb'\{\s*"[^"]*"\s*:'), read_biom_json, "biom"),
    Format("JSON", _text(rb'\[\s*\{\s*"')),
    Format("an HTML or XML document", _text(rb"<(\?xml|!doctype|html|table)\b")),
    Format("a table of text", lambda _: True, read_delimited),
)


def format_of(content: Content) -> Format:
    return next(each for each in FORMATS if each.fits(content))
