"""Tables of records as the sites of a study hold them, and imputers to set beside fedmc. The
end-to-end tests use it too."""

import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

from harness import call

HEART_FIELDS = "age sex cp trestbps chol fbs restecg thalach exang oldpeak slope ca thal num"
HEART_NUMBERS = ["age", "trestbps", "chol", "thalach", "oldpeak"]
HEART_NOMINALS = ["cp", "restecg", "thal"]
HEART_SITES = ["cleveland", "hungarian", "switzerland", "va"]
HEART_CODEBOOK = """variable,type,levels
sex,binary,0|1
cp,nominal,1|2|3|4
fbs,binary,0|1
restecg,nominal,0|1|2
exang,binary,0|1
slope,ordinal,1|2|3
ca,ordinal,0|1|2|3
thal,nominal,3|6|7
num,binary,0|1
"""


def read_heart(folder: Path) -> pd.DataFrame:
    """With `site` as the first level of its index, and `num` as 0 or more than 0."""
    sites = {
        site: pd.read_csv(folder / f"processed.{site}.data", names=HEART_FIELDS.split())
        for site in HEART_SITES
    }
    table = pd.concat(sites, names=["site", "line"]).astype(float)
    table[["chol", "trestbps"]] = table[["chol", "trestbps"]].replace(0, np.nan)
    return table.assign(num=(table["num"] > 0).astype(float))


def at_sites(table: pd.DataFrame, sites: int = 4) -> pd.DataFrame:
    """The records dealt in turn."""
    lines = np.arange(len(table))
    index = pd.MultiIndex.from_arrays([[f"site{i % sites}" for i in lines], lines])
    return table.set_axis(index.set_names(["site", "line"]), axis=0)


def hide(table: pd.DataFrame, seed: int = 0, share: float = 0.2) -> pd.DataFrame:
    return table.mask(np.random.default_rng(seed).random(table.shape) < share)


def write_sites(table: pd.DataFrame, folder: Path) -> list[Path]:
    """A file for each site, whose ids are SITE-LINE."""
    folder.mkdir(parents=True, exist_ok=True)
    files = []
    for site, own in table.groupby(level="site", sort=False):
        files.append(folder / f"{site}.csv")
        ids = pd.Index([f"{site}-{line}" for line in own.index.get_level_values(1)], name="id")
        own.set_axis(ids, axis=0).to_csv(files[-1])
    return files


def run_sites(table: pd.DataFrame, folder: Path, *options: object) -> Path:
    """`fedmc run` with a node for each site. Returns its folder."""
    shutil.rmtree(folder, ignore_errors=True)
    files = write_sites(table, folder)
    alone = ["--nodes=1"] if len(files) == 1 else []
    out = folder / "out"
    call("fedmc", "run", *files, "--transpose", "--quiet", "--out", out, *alone, *options)
    return out


def completed(model: Path, like: pd.DataFrame, *options: object) -> pd.DataFrame:
    """What `fedmc complete` gives, with the index of `like`."""
    filled = pd.read_csv(io.StringIO(call("fedmc", "complete", model, *options)), index_col="id")
    ids = [f"{site}-{line}" for site, line in like.index]
    return filled.loc[ids].set_axis(like.index, axis=0)


def drawn(model: Path, draws: int, *options: object) -> list[pd.DataFrame]:
    """The imputations, without the data as given."""
    text = call("fedmc", "complete", model, f"--draws={draws}", *options)
    return [table for _, table in pd.read_csv(io.StringIO(text)).groupby(".imp")][1:]


def forest(table: pd.DataFrame, categories: list[str] | None = None) -> pd.DataFrame:
    """Imputes as missForest does: 30 trees, 0.4 of the features, three turns."""
    categories = categories or []
    known = table.loc[:, table.notna().any()]
    usual = {name: known[name].mode()[0] for name in categories if name in known}
    filled = known.fillna(usual).fillna(known.mean())
    for _ in range(3):
        for name in known.isna().sum().loc[lambda gaps: gaps > 0].sort_values().index:
            gaps, others = known[name].isna(), filled.drop(columns=name).to_numpy()
            kind = RandomForestClassifier if name in categories else RandomForestRegressor
            trees = kind(30, max_features=0.4, random_state=0)
            trees.fit(others[~gaps], known.loc[~gaps, name].to_numpy())
            filled.loc[gaps, name] = trees.predict(others[gaps])
    return filled.reindex(columns=table.columns)


def squared_errors(filled: pd.DataFrame, truth: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """In each variable's pooled standard deviations; NaN where the cell was not hidden."""
    errors = (filled[truth.columns] - truth) / truth.std(ddof=0)
    return (errors**2).where(table[truth.columns].isna())


def rmse(filled: pd.DataFrame, truth: pd.DataFrame, table: pd.DataFrame) -> float:
    return float(np.sqrt(np.nanmean(squared_errors(filled, truth, table).to_numpy())))


def share_wrong(filled: pd.DataFrame, truth: pd.DataFrame, table: pd.DataFrame) -> float:
    hidden = (table[truth.columns].isna() & truth.notna()).to_numpy()
    return float((filled[truth.columns] != truth).to_numpy()[hidden].mean())
