"""In a table with one row a variable, which columns are samples and which are annotations."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from ._file import InputFile
from ._read.cells import NUMBER, WORD
from ._read.table import Table, default_name
from ._select import loose

# Columns of numbers that common programs write beside the samples, as `loose` spells them.
_ANNOTATION = re.compile(
    r"((ncbi|clade|entrez|gene|tax(on|onomy)?|otu|feature|probe|row|alignment) ?)+ids?|entrez"
    r"|((gene|transcript|effective|sequence) ?)?length|gc( content)?|confidence|taxonomy lvl"
    r"|chr(om|omosome)?|pos(ition)?|strand|(row |average )?(m/?z|retention time)"
    r"|npeaks|mol weight.*|basemean|log2? ?f(old)?c(hange)?|lfcse|aveexpr|logcpm|fdr|padj"
    r"|(adj )?[pq][ -]?val(ue)?|(mz|rt)(med|min|max)"
)
# These could name samples too, so each counts only beside another annotation of the same feature.
_BESIDE = {
    "start": "chr",
    "end": "chr",
    "stop": "chr",
    "rt": "(row |average )?m/?z",
    "stat": "lfcse",
}
_MAXQUANT = re.compile(r"(t: )?(majority )?protein ids|leading (razor )?proteins?|lfq intensity .*")
# It has several columns for each sample. The first of these that a file holds is used.
_QUANTITIES = (
    *("LFQ intensity", "Reporter intensity corrected", "Ratio H/L normalized"),
    *("Intensity", "iBAQ"),
)


def sample_columns(
    file: InputFile, skipped: Collection[int] = (), known: Collection[str] = ()
) -> dict[int, str]:
    """With their labels. `known` are the samples that other files list, in lower case."""
    table = file.table
    if table.matrix is not None:
        columns = range(table.cell_columns, len(table.names))
        return {j: table.names[j] for j in columns if j not in skipped}
    names = {j: name for j, name in enumerate(table.names) if j not in skipped}
    if is_maxquant(table) and (found := _quantities(names, known)):
        return found
    numbers, words = table.kinds == NUMBER, table.kinds == WORD
    # A row of labels, such as the samples' groups, has words in every column.
    measured = numbers.sum(axis=1) >= words.sum(axis=1)
    chosen = numbers.any(axis=0) & (numbers[measured].sum(axis=0) >= words[measured].sum(axis=0))
    chosen |= numbers.any(axis=0).sum() < 4
    for j in _annotations(table.names):
        chosen[j] = False
    chosen |= np.array([name.casefold() in known for name in table.names])
    keys = file.identifiers if table.names[0] == default_name(0) else file.possible_keys
    chosen[0] &= 0 not in keys and not words[:, 0].any()
    return {j: name for j, name in names.items() if chosen[j]}


def _annotations(names: Sequence[str]) -> list[int]:
    plain = [loose(name) for name in names]
    return [
        j
        for j, name in enumerate(plain)
        if _ANNOTATION.fullmatch(name)
        or (name in _BESIDE and any(re.match(_BESIDE[name], other) for other in plain))
    ]


def is_maxquant(table: Table) -> bool:
    return any(_MAXQUANT.fullmatch(loose(name)) for name in table.names[: table.cell_columns])


def _quantities(names: dict[int, str], known: Collection[str]) -> dict[int, str]:
    """One column for each of MaxQuant's samples, under the sample's own name."""
    families = []
    for quantity in _QUANTITIES:
        pattern = re.compile(re.sub("[ /]", "[ ./_]", quantity) + "[ ._](?!peptides$)(.+)", re.I)
        family = {j: found[1] for j, name in names.items() if (found := pattern.fullmatch(name))}
        # A site's column is split by how many sites the peptide has, into ___1, ___2 and ___3.
        family = {j: label for j, label in family.items() if not re.search(r"___\d+$", names[j])}
        if any(names[j].casefold() in known for j in family):
            return {j: names[j] for j in family}
        # Beside "1 first" and "1 second", channel "1" is their sum.
        channels = {label.split()[0] for label in family.values() if re.match(r"\d+ ", label)}
        # Beside "L first" and "H first", both "L" and "first" are sums. Only the second is kept.
        labels = set(family.values())
        split = {each for each in labels if re.match("[LMH][ ._]", each) and each[2:] in labels}
        split = set() if any(each.casefold() in known for each in split) else split
        left_out = channels | split | {each[0] for each in split}
        families.append({j: label for j, label in family.items() if label not in left_out})
    return next((family for family in families if len(family) > 1), {})


def named_unlike_the_rest(names: Sequence[str]) -> list[bool]:
    """Where most names differ only in their numbers, which do not follow that pattern."""
    shapes = [re.sub(r"-?\d[\d.,]*", "0", name) for name in names]
    ((usual, count),) = Counter(shapes).most_common(1)
    return [shape != usual and "0" in usual and 2 * count > len(shapes) for shape in shapes]
