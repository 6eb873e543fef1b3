"""Which row of one file belongs with which of another. Shared columns must bear that out."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ._errors import UserError, listed, option, quoted, refusal
from ._file import InputFile
from ._read.cells import BLANK, WORD, Indices
from ._read.identifiers import counts_rows, is_dotted_label, is_identifier_name
from ._read.table import ROW_NAMES, default_name
from ._samples import sample_columns
from ._select import loose

_MOST_KEYS = 5  # of each file, to try against those of the other
_MOST_SHARED = 100  # if so many columns agree, the pairing is right
_BLANK_ROWS = "; blank rows are skipped, so write NA in one that stands for a sample"


def pair_rows(files: Sequence[InputFile], how: str | None) -> str:
    """Set each file's `rows`, and say how they were paired."""
    pairs = [_Pair(*two) for two in itertools.combinations(files, 2)]
    by_label = how != "position" and bool(how or any(pair.key for pair in pairs))
    with_first = pairs[: len(files) - 1]
    partners = [pair.by_label(how) if by_label else pair.by_position() for pair in with_first]
    files[0].keep_rows(np.flatnonzero(np.min(partners, axis=0) >= 0))
    for file, rows in zip(files[1:], partners, strict=True):
        file.keep_rows(rows[files[0].rows])
    for pair in pairs:
        pair.check_agreement(how)
    labelled = [f for f in files if any(map(f.is_sure_of, f.identifiers))]
    if labelled and not by_label and how is None:
        bare = next(file for file in files if file not in labelled)
        bare.source.note(
            f"it has no labels, so its rows must be in the order of {labelled[0].source.path}"
        )
    for file, column in (each for pair in pairs if pair.key for each in pair.key.columns):
        file.identifiers.append(column)
    return f"by {pairs[0].key.title}" if by_label and pairs[0].key else "by position"


class _Key:
    """Columns of two files, as one code a row. Rows that say the same have the same code."""

    def __init__(self, *columns: tuple[InputFile, int], labels: Any = None) -> None:
        self.columns = columns  # of the first file and the second, in turn
        self.names = list(dict.fromkeys(file.table.spec(j) for file, j in columns))
        self.title = listed([file.table.names[j] for file, j in columns[::2]])
        labels = labels or _comparable(columns)
        codes = pd.factorize(np.concatenate(labels), use_na_sentinel=False)[0]
        self.size = codes.max() + 1
        self.codes = np.split(codes, [len(labels[0])])
        self.uses = np.array([np.bincount(own, minlength=self.size) for own in self.codes])
        self.unique = bool(self.uses.max() == 1)
        self.overlap = float(self.uses.min(axis=0).sum() / min(map(len, labels)))
        # Row counters match whatever the order of the samples, and so may ranks under test.
        counter = self.codes[1][0] == 0 and all(counts_rows(f.table, j) for f, j in columns)
        tested = all(file.tests(j) for file, j in columns)
        self.telling = self.overlap > 0.5 and not (counter or tested)
        self.firm = self.unique and self.telling
        self.named = any(
            j in f.identifiers or is_identifier_name(f.table.names[j]) for f, j in columns
        )
        self.labels_rows = self.named or (
            self.firm and all(j in f.possible_keys for f, j in columns)
        )

    def joined(self, other: "_Key") -> "_Key":
        labels = [a * other.size + b for a, b in zip(self.codes, other.codes, strict=True)]
        return _Key(*self.columns, *other.columns, labels=labels)

    def refined(self, part: "_Key") -> "_Key":
        both = self if self.unique else self.joined(part)
        return both if both.size > self.size and both.overlap > 0.8 else self

    def offer(self) -> str:
        names = ",".join(sorted(self.names, key=lambda name: name == ROW_NAMES))
        partly = [] if self.uses.all() else ["--pair-rows", "common"]
        return f"{option('--id', names, *partly)} to pair the rows by that"


def _is_text(file: InputFile, column: int) -> bool:
    table = file.table
    words = (table.kinds[:, column] == WORD).any() or column in table.codes
    return bool(words) or column in file.identifiers or is_dotted_label(table, column)


def _spellings(file: InputFile, column: int) -> list[list[str]]:
    text, codes = file.table.text(column).to_pylist(), file.table.codes.get(column)
    return [text, [codes.get(cell, cell) for cell in text]] if codes else [text]


def _comparable(columns: Sequence[tuple[InputFile, int]]) -> list[Any]:
    """Without case, and without the zeros that a spreadsheet strips, unless those matter."""
    if not any(_is_text(file, j) for file, j in columns):
        return [file.table.values[:, j] for file, j in columns]
    # One file may have the numbers that the other shows by their labels.
    written, *others = itertools.product(*(_spellings(file, j) for file, j in columns))
    if others:
        written = max(written, *others, key=lambda both: len(set(both[0]) & set(both[1])))
    plain = [
        [" ".join(cell.casefold().split()).removesuffix(".0").lstrip("0") or cell for cell in own]
        for own in written
    ]
    loses = any(len(set(a)) < len(set(b)) for a, b in zip(plain, written, strict=True))
    return [np.array(own, object) for own in (written if loses else plain)]


def _marks(file: InputFile) -> dict[object, int]:
    """What another file's column may have in common with one here: a name, or a set of labels."""
    table, names = file.table, file.table.names[: file.table.cell_columns]
    keys = [j for j in file.possible_keys if names[j] != ROW_NAMES or not counts_rows(table, j)]
    named = [j for j, name in enumerate(names) if name not in (ROW_NAMES, default_name(j))]
    marks: dict[object, int] = {loose(names[j]): j for j in keys + named if names[j] != ROW_NAMES}
    return {hash(frozenset(table.text(j).to_pylist())): j for j in keys} | marks


def _likely_keys(file: InputFile) -> list[int]:
    """Its possible keys, and words under a name such as 'subject', even if they repeat."""
    table = file.table
    named = [
        j
        for j, name in enumerate(table.names[: table.cell_columns])
        if is_identifier_name(name)
        and table.kinds[0, j] == WORD
        and len(table.text(j).unique()) > 3
    ]
    keys = dict.fromkeys(file.possible_keys + named)
    return [j for j in keys if not (file.tests(j) or counts_rows(table, j))][:_MOST_KEYS]


def _own_labels(file: InputFile) -> list[int]:
    """Its identifiers, or else row names such as 1.10, which a spreadsheet may have rewritten."""
    dotted = file.table.names[0] == ROW_NAMES and 0 in file.possible_keys
    return file.identifiers or [0] * dotted


def _declared_pairs(first: InputFile, second: InputFile) -> list[tuple[int, int]]:
    """Columns of one name go together, and the others in the order in which they were named."""
    ours, theirs = ({loose(f.table.spec(j)): j for j in f.declared} for f in (first, second))
    alike = [(j, theirs[name]) for name, j in ours.items() if name in theirs]
    rest = (
        [j for name, j in a.items() if name not in b] for a, b in ((ours, theirs), (theirs, ours))
    )
    return alike + list(zip(*rest, strict=False))


def _same_numbers(labelled: InputFile, bare: InputFile) -> Iterator[tuple[int, int]]:
    """Each column that holds, in another order, just the numbers that label the other's rows."""
    values = bare.table.values
    for j in filter(labelled.is_sure_of, labelled.identifiers):
        own = pd.to_numeric(np.array(labelled.table.text(j), object), errors="coerce")
        if len(set(own)) == len(own) == len(values):
            for k in np.flatnonzero(values.sum(axis=0) == own.sum()).tolist():
                reordered = set(values[:, k]) == set(own) and (values[:, k] != own).any()
                if reordered and not bare.tests(k):
                    yield j, k


class _Pair:
    def __init__(self, first: InputFile, second: InputFile) -> None:
        self.first, self.second = first, second
        theirs = _marks(second)
        found = dict.fromkeys((j, theirs[m]) for m, j in _marks(first).items() if m in theirs)
        self.shared = [_Key((first, a), (second, b)) for a, b in list(found)[:_MOST_SHARED]]
        self.shared.sort(key=lambda key: (not key.labels_rows, not key.unique))
        # The user's key, or else shared labels, or else each file's own. A firm one is best.
        keys = [key for key in self.shared if key.labels_rows]
        self.declared = _declared_pairs(first, second)
        if self.declared:
            parts = (_Key((first, a), (second, b)) for a, b in self.declared)
            keys = [functools.reduce(_Key.joined, parts)]
        elif not any(key.firm for key in keys):
            # Labels that mostly match, under whatever names.
            places = itertools.product(_likely_keys(first), _likely_keys(second))
            crossed = (_Key((first, a), (second, b)) for a, b in places)
            keys += [key for key in crossed if key.telling and key.named]
            ours, theirs_own = _own_labels(first), _own_labels(second)
            if ours and theirs_own and (first.identifiers or second.identifiers):
                keys.append(_Key((first, ours[0]), (second, theirs_own[0])))
            if not keys:
                both = [
                    *_same_numbers(first, second),
                    *(e[::-1] for e in _same_numbers(second, first)),
                ]
                keys = [_Key((first, a), (second, b)) for a, b in both]
        self.key = max(keys, key=lambda key: (key.firm, key.firm and key.named), default=None)

    def by_position(self) -> Indices:
        one, two = self.first.table, self.second.table
        if len(one.lines) != len(two.lines):
            counts = (f"{t.source.path} has {len(t.lines):,} rows of data" for t in (one, two))
            raise self._refusal(" and ".join(counts) + _BLANK_ROWS * bool(one.gaps or two.gaps))
        if one.gaps and two.gaps and one.gaps != two.gaps:
            raise one.source.error(f"{two.source.path} has blank rows elsewhere{_BLANK_ROWS}")
        return np.arange(len(one.lines))

    def by_label(self, how: str | None) -> Indices:
        """For each row of the first file, its partner in the second, or -1."""
        if (key := self.key) is None:
            bare = self.second if self.first.identifiers else self.first
            raise self._refusal(f"{bare.source.path}: no column labels the rows")
        if np.array_equal(key.codes[0], key.codes[1]):
            return np.arange(len(key.codes[0]))
        common = key.uses.min(axis=0) > 0
        for (file, j), codes in zip(key.columns, key.codes, strict=False):
            blank = (file.table.kinds[:, j] == BLANK) & (len(key.columns) == 2)
            if (wrong := blank | pd.Index(codes).duplicated()).any():
                label = file.table.text(j)[row := int(wrong.argmax())].as_py()
                problem = f"{quoted(label)} labels more than one row" if label else "no label"
                raise self._refusal(str(file.table.cell_error(row, j, problem)))
        # A plain count in one file need not be the subject number of the other.
        guessed = any(not file.is_sure_of(j) for file, j in key.columns)
        if guessed and common.any() and len(set(map(loose, key.names))) > 1:
            problem = f"columns {listed(key.names)} may or may not number the same samples"
            raise self._refusal(problem, key.offer())
        drop = [f"{option('--pair-rows', 'common')} to drop such rows"] if common.sum() > 3 else []
        for (file, j), codes in zip(key.columns, key.codes, strict=False):
            if lone := listed(file.table.text(j).filter(~common[codes]).to_pylist(), 3):
                if how != "common" or not drop:
                    problem = f"no other file has a row for {lone} of {listed(key.names)}"
                    raise self._refusal(f"{file.source.path}: {problem}", *drop)
                file.source.note(f"left out the rows without a partner: {lone}")
        return np.asarray(pd.Index(key.codes[1]).get_indexer(key.codes[0]))

    def check_agreement(self, how: str | None) -> None:
        """Refuse where shared columns point to another pairing, and note where they only differ."""
        if not (differing := [key for key in self.shared if self._agreement(key) < 1]):
            return
        names = listed([key.names[0] for key in differing[:3]]) + " and more" * (len(differing) > 3)
        problem = f"disagrees with {self.first.source.path} on {names} in the paired rows"
        confirmed = how == "position" or (self.declared and self.key and self.key.unique)
        other = None if confirmed else self._other_key()
        if other and other.overlap > self._agreement(other):
            offers = [self.key.offer()] if self.key and self.key.firm else []
            reordered = all(key.overlap == 1 for key in (other, *differing))
            if other.unique or other.labels_rows or reordered:
                raise self._refusal(f"{self.second.source.path}: {problem}", *offers)
        self.second.source.note(f"{problem}; if they should agree, the rows are paired wrongly")

    def _agreement(self, key: _Key) -> float:
        same = key.codes[0][self.first.rows] == key.codes[1][self.second.rows]
        return float(same.sum() / max(len(same), 1))

    def _other_key(self) -> _Key | None:
        """Shared columns, as many as it takes to tell the rows apart while most rows match."""
        parts = [part for part in self.shared if part.telling]
        if self.key and self.key.firm:  # which only its like can rival
            parts = [p for p in parts if p.firm and p.labels_rows and p.names != self.key.names]
        return functools.reduce(_Key.refined, parts) if parts else None

    def _refusal(self, problem: str, *offers: str) -> UserError:
        """With those remedies that suit these two files."""
        if (other := self._other_key()) and other.unique:
            offers = (other.offer(), *offers) if self.key and self.key.firm else (other.offer(),)
        for file, rest in itertools.permutations((self.first, self.second)):
            settled = file.table.transposed or file.table.samples_in
            if not settled and len(sample_columns(file)) == len(rest.rows):
                offers += (f"{file.source.option('--transpose')} if its columns are the samples",)
        if len(self.first.table.lines) == len(self.second.table.lines):
            # That option stops the search for samples in a header, so it needs what was found.
            turned = [f for f in (self.first, self.second) if f.table.transposed]
            words = [
                w
                for f in turned
                if not f.table.samples_in
                for w in (*f.source.scope, "--transpose")
            ]
            position = option("--pair-rows", "position", *words)
            offers += (f"{position} if the rows are in the same order",)
        return refusal(problem, *offers or ["each sample one row in each file, under one label"])
