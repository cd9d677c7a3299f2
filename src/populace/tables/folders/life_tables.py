"""An abridged life table's `qx`, which is the probability of dying in a whole age group."""

import polars as pl

from populace.errors import InputError

_OLD_AGE = 85

_WIDTH, _VALUE = pl.col("age_to") - pl.col("age_from"), pl.col("value")


def per_year(deaths: pl.DataFrame, qx_files: list[str], notes: list[str]) -> pl.DataFrame:
    """With every probability for one year of life. Only the heading qx says that it is not."""
    is_probability = pl.col("measure") == "probability"
    for file in deaths.filter(is_probability, _WIDTH > 1)["file"].unique(maintain_order=True):
        is_own = is_probability & (pl.col("file") == file)
        if not any(file.startswith(name) for name in qx_files):
            notes.append(
                f"{file}: each probability is read as that of one year of life. If it is that of "
                "the whole age group, as in an abridged life table, head the column qx."
            )
            continue
        # Everybody dies in the last group, which says nothing of how soon.
        closes = is_own & (_VALUE == 1) & pl.col("age_from").is_not_null()
        if (closing := deaths.filter(closes)["age_from"]).lt(_OLD_AGE).any():
            raise InputError(
                f"this life table ends at {closing.sort()[0]}, and its qx of 1 does not say how "
                "fast people die from then on",
                "Give its death rates, mx, instead.",
                file=file,
            )
        yearly = 1 - (1 - _VALUE) ** (1 / _WIDTH.fill_null(1))
        deaths = deaths.filter(~closes).with_columns(
            value=pl.when(is_own).then(yearly).otherwise(_VALUE)
        )
        notes.append(f"{file}: qx is read as the probability of dying in the whole age group.")
    return deaths
