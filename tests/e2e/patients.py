"""Made-up patients at several sites, with a variable of each type."""

import numpy as np
import pandas as pd

from support import fedmc

STAGES = ["mild", "moderate", "severe"]
CODEBOOK = """variable,type,levels,low,high,unit,other_units
sex,binary,female|male,,,,
smoking,nominal,never|former|current,,,,
stage,ordinal,mild|moderate|severe,,,,
admissions,count,,,,,
age,number,,,,,
glucose,number,,30,400,mg/dL,mmol/L=18.016
hba1c,number,,,,,
height,number,,,,,
"""


def patients(site, count=150, seed=0):
    random = np.random.default_rng([seed, *site.encode()])
    frail, sweet, *noise = random.normal(size=(8, count))
    male = random.random(count) < 0.5
    habit = np.argmax(np.outer(frail, [-2, 0, 2]) + random.gumbel(size=(count, 3)), axis=1)
    fields = {
        "age": (55 + 12 * frail + 5 * noise[0]).round(),
        "sex": np.where(male, "male", "female"),
        "height": (163 + 14 * male + 4 * noise[1]).round(1),
        "glucose": (110 + 20 * sweet + 6 * noise[2]).round(1),
        "hba1c": (5.8 + 0.6 * sweet + 0.2 * noise[3]).round(2),
        "smoking": np.array(["never", "former", "current"])[habit],
        "stage": np.array(STAGES)[np.digitize(frail + 0.4 * noise[4], [-0.5, 0.7])],
        "admissions": random.poisson(np.exp(0.5 + 0.5 * frail)),
    }
    return pd.DataFrame(fields, pd.Index([f"{site}-{i}" for i in range(count)], name="patient"))


def study(names=("node1", "node2", "node3"), **options):
    return {name: patients(name, **options) for name in names}


def hidden(sites, share=0.2):
    random = np.random.default_rng(1)
    return {name: own.mask(random.random(own.shape) < share) for name, own in sites.items()}


def write(sites, folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, own in sites.items():
        own.to_csv(folder / f"{name}.csv")
    return [folder / f"{name}.csv" for name in sites]


def fit_sites(sites, folder, *options):
    """Returns the folder of the nodes' models, and what the run warned of."""
    files = write(sites, folder)
    done = fedmc("run", *files, "--transpose", "--out", folder / "out", *options)
    return folder / "out" / "nodes", done.stderr


def misses(filled, truth, given, name):
    """The errors of one variable's fills."""
    return (filled[name] - truth[name])[given[name].isna()]


def rms(errors):
    return float(np.sqrt(np.mean(errors**2)))


def share_right(filled, truth, given, name):
    return (filled[name] == truth[name])[given[name].isna()].mean()
