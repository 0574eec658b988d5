"""Made-up files in the forms that programs export, each with the matrix that it holds."""

import json
import shlex
import subprocess
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from harness import BIN

LINES = 60
HOURS = pd.date_range("2024-03-01", periods=LINES, freq="60min")
VALUES = np.round(20 + 5 * np.random.default_rng(1).standard_normal((LINES, 3)), 2)


@dataclass
class Export:
    text: str
    shape: tuple  # rows, columns and entries
    mean: float = VALUES.mean()
    first_column: str | None = None
    options: list = field(default_factory=list)
    asks: bool = False  # whether it is refused, with advice


def follow_advice(path, *options):
    """`fedmc check`, and again with what its `try:` adds. Returns the facts, and that advice."""

    def check(*more):
        command = [BIN / "fedmc", "check", path, "--json", *options, *more]
        return subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=60)

    done = check()
    advice = [line.split("try: ")[-1] for line in done.stderr.splitlines() if "try: " in line]
    if advice:
        done = check(*shlex.split(advice[0]))
        assert "try: " not in done.stderr
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), advice


def lines_of(form, head=()):
    """`form` spells a line from its number, its hour and its three values."""
    body = [form(i, hour, *values) for i, (hour, values) in enumerate(zip(HOURS, VALUES))]
    return "\n".join([*head, *body]) + "\n"


def table(form, *head, **details):
    return Export(lines_of(form, head), (LINES, 3, 3 * LINES), **details)


def readings(form, head, **details):
    """A line for each value, sorted by its series."""
    body = [form(hour, k, VALUES[j, k]) for k in range(3) for j, hour in enumerate(HOURS)]
    return Export("\n".join([head, *body]) + "\n", (LINES, 3, 3 * LINES), **details)


def _baskets():
    random = np.random.default_rng(2)
    return [random.choice(40, 1 + random.integers(8), replace=False) for _ in range(LINES)]


def lists(form, *head, **details):
    baskets = _baskets()
    text = "\n".join([*head, *(form(i, list(map(str, b))) for i, b in enumerate(baskets))]) + "\n"
    shape = (len(set(np.concatenate(baskets))), LINES, sum(map(len, baskets)))
    return Export(text, shape, mean=1, **details)


def invoices():
    lines = ["Invoice;ArticleCode;Text;Qty;Price;Client"]
    for i, basket in enumerate(_baskets()):
        lines += [f"{900 + i};A{item};Thing {item};3;{item},50;{7000 + i}" for item in basket]
        lines.append(f"C{i};A{basket[0]};Thing {basket[0]};-3;1,50;{7000 + i}")
        lines.append(f"{2900 + i};A{basket[0]};Thing {basket[0]};1;1,50;")
    shape = lists(lambda i, items: "").shape
    mean = 3 * (1 - LINES / shape[2])
    return Export("\n".join(lines), shape, mean, "7000", ["--task", "ranking"])


def review(i, hour, *values):
    return "\n".join(
        json.dumps({"text": 'a "b",\nc', "user": {"id": f"u{k}"}, "item": f"i{i}", "stars": value})
        for k, value in enumerate(values)
    )


def plain(i, hour, a, b, c):
    return f"{hour},{a},{b},{c}"


QUANTITIES = ["no2", "o3", "pm10"]

EXPORTS = {
    "logger": table(
        lambda i, hour, a, b, c: f'"{hour}",{i + 70},{a},{b},{c}',
        '"TOA5","Ridge","CR300","77","CR300.Std.10","CPU:a.CR300","1","Table1"',
        '"TIMESTAMP","RECORD","Batt","T_Avg","RH"',
        '"TS","RN","Volts","Deg C","%"',
        '"","","Smp","Avg","Smp"',
        first_column="Batt",
    ),
    "logger with events": table(
        lambda i, hour, a, b, c: f"{i + 1},{hour:%m/%d/%y %I:%M:%S %p},{a},{b},{c},"
        + ("Logged" if i == LINES - 1 else ""),
        "Plot Title: 7",
        '#,"Date Time, GMT+01:00",T,RH,Dew,End Of File',
        first_column="T",
        options=["--dates", "month-first"],
    ),
    "counter": table(lambda i, hour, *v: plain(i, f"{hour},{i}", *v), "time,Scan,a,b,c"),
    "station notes": table(
        plain, "lat,lon,height,zone", "51.5,0.1,24,UTC", "", "time,a,b,c", first_column="a"
    ),
    "two levels": table(
        plain, "site,north,north,south", "kind,t,rh,t", "time,,,", first_column="north t"
    ),
    "spanning names": table(plain, ",north,,south", "time,t,rh,t", first_column="north t"),
    "survey": table(
        lambda i, hour, a, b, c: f"{hour},{100 - i % 2},R_{i}x,{a},{b},{c}",
        "StartDate,Progress,ResponseId,Q1,Q2,Q3",
        'Start Date,Progress,Response ID,"How much,\nin all?",Why?,How long?',
        ",".join(f'"{{""ImportId"":""{name}""}}"' for name in "sprabc"),
        first_column="Q1",
    ),
    "R with text": table(
        lambda i, hour, a, b, c: f'"{i + 1}","{"FM"[i % 2]}","{"ABO"[i % 3]}",{a},{b},{c}',
        '"","sex","group","a","b","c"',
    ),
    "text beside the ids": table(
        lambda i, hour, a, b, c: f"p{i},{a},{'FM'[i % 2]},{b},{c}", "patient,a,sex,b,c", asks=True
    ),
    "proteins": table(
        lambda i, hour, a, b, c: f"P{i}\tG{i}\t{a}\t{b}\t{c}\t{'+' * (i == 9)}",
        "Accession\tGene\tS1\tS2\tS3\tDecoy",
        asks=True,
    ),
    "intensities among scores": table(
        lambda i, hour, a, b, c: f"P{i}\tG{i}\t{i % 7}.5\t{a}\t{b}\t{c}\t{i % 9}",
        "Protein IDs\tGene\tScore\tLFQ intensity a\tLFQ intensity b\tLFQ intensity c\tPeptides",
        asks=True,
    ),
    "latest readings": readings(
        lambda hour, k, value: f"XX,Site {hour:%d%H},{hour.hour}.5,{QUANTITIES[k]},{value}",
        "Country,Location,Latitude,Pollutant,Value",
        options=["--transpose"],
    ),
    "kept fields": table(
        lambda i, hour, a, b, c: f"P{i},{i * i},{a},{b},note {i},{c}",
        "Protein,Score,LFQ [a],LFQ [b],Note,LFQ [c]",
        options=["--keep", "LFQ [*"],
    ),
    "units": table(
        lambda i, hour, a, b, c: f'{hour},{a} kg,{b}%,"${c}"', "time,weight,share,price"
    ),
    "currency after a comma": table(
        lambda i, hour, *v: ";".join([f"s{i}", *(f"{x} €".replace(".", ",") for x in v)]),
        "shop;a;b;c",
    ),
    "year, month, day and hour": table(
        lambda i, hour, a, b, c: f"{hour.year},{hour.month},{hour.day},{hour.hour},{a},{b},{c}",
        "year,month,day,hour,a,b,c",
    ),
    "day of the year": table(
        lambda i, hour, a, b, c: f"2021 {1 + i // 48} {i % 48 / 2:g} {a} {b} {c}",
        "Year DoY Hour a b c",
    ),
    "soil temperature": table(
        lambda i, hour, a, b, c: f"{hour:%Y%m%d},{hour.hour + 1},{a},{b},{c}",
        "YYYYMMDD,HH,Ta,Ts,RH",
    ),
    "buoy": table(
        lambda i, hour, a, b, c: f"{hour:%Y %m %d %H} 50 {a} {b} {c}",
        "#YY  MM DD hh mm WDIR WSPD GST",
        "#yr  mo dy hr mn degT m/s  m/s",
    ),
    "panel": table(
        lambda i, hour, a, b, c: f"{100 + i // 3},{i % 3},{a},{b},{c}", "pid,wave,a,b,c", asks=True
    ),
    "title and two levels": table(
        plain, "Report,,,", "Time,north,north,south", "Time,t,rh,t", first_column="north t"
    ),
    "home history": readings(
        lambda hour, k, value: f"sensor.{k},{value},{hour:%Y-%m-%dT%H:%M}Z"
        + f"\nsensor.{k},unavailable,{hour:%Y-%m-%dT%H:%M}Z" * (hour == HOURS[5]),
        "entity_id,state,last_updated",
        first_column="sensor.0",
    ),
    "station and parameter": readings(
        lambda hour, k, value: f"{hour},Dock,{QUANTITIES[k]},ppb,{value}",
        "time,station,pollutant,unit,value",
        first_column="Dock no2",
    ),
    "numbered parameters": readings(
        lambda hour, k, value: f"12,{4420 + k},51.2,{hour:%Y-%m-%d,%H:%M},{value}",
        "Site Num,Parameter Code,Latitude,Date Local,Time Local,Sample Measurement",
    ),
    "fields that lose a parameter": readings(
        lambda hour, k, value: f"{hour},Dock,{QUANTITIES[k]},{value}",
        "when,where,what,level",
        options=["--fields", "when,where,level"],
        asks=True,
    ),
    "units by series": readings(
        lambda hour, k, value: f"{hour},s{k},{value} {['°C', 'hPa', 'm/s'][k]}",
        "time,sensor,value",
    ),
    "several values": Export(
        lines_of(
            lambda i, hour, a, b, c: f"{HOURS[i // 2]},{'NS'[i % 2]},{i % 2}.5,{a},{b},{c}",
            ["date,station,height,t,rh,wind"],
        ),
        (LINES // 2, 6, 3 * LINES),
        first_column="N t",
    ),
    "a word for a gap": Export(
        lines_of(plain, ["time,a,b,c"]) + "2024-04-01 00:00:00,ERR,ERR,<NA>\n",
        (LINES + 1, 3, 3 * LINES),
        asks=True,
    ),
    "visits": table(
        lambda i, hour, a, b, c: f"{i // 3},visit_{i % 3},{a},{b},{c}",
        "record_id,redcap_event_name,a,b,c",
        asks=True,
    ),
    "JSON Lines": table(review, first_column="u0"),
    "JSON array": Export(
        pd.DataFrame(VALUES, columns=list("abc"), index=HOURS.rename("time").astype(str))
        .reset_index()
        .to_json(orient="records", indent=2),
        (LINES, 3, 3 * LINES),
        first_column="a",
    ),
    "JSON lists": lists(lambda i, items: json.dumps({"user": f"u{i}", "items": items})),
    "user and items": lists(lambda i, items: " ".join([str(i), *items]), first_column="0"),
    "user, tab and items": lists(lambda i, items: f"u{i}\t" + " ".join(items), first_column="u0"),
    "user and a Python list": lists(lambda i, items: f'u{i},"{items}"', "user_id,item_ids"),
    "count and items": lists(lambda i, items: " ".join([str(len(items)), *items])),
    "baskets": lists(lambda i, items: ",".join(f"fruit {item}" for item in items)),
    "padded baskets": lists(
        lambda i, items: ",".join([f"x{item}" for item in items] + [""] * (8 - len(items))),
        ",".join(f"Item {k + 1}" for k in range(8)),
    ),
    "invoices": invoices(),
}
