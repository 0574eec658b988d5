"""This build in one federation with an earlier release. scripts/mixed-releases.sh runs these."""

import signal

import pytest

from deployment import Deployment
from harness import BIN, call, evaluate, fit, generate_dealt, read_json
from kinds import KINDS, NODES, row_units, write_data
from support import events, finished, predictions, reach_round, rounds

JOBS = [
    {},
    {"rank": 3, "lambda": 1},
    *({"rank": 3, "method": name, "max_rounds": 400} for name in ("altgdmin", "altmin", "factgd")),
]
EVERYONE = ["center", "node1", "node2", "node3"]


@pytest.fixture
def first_release(release):
    if release != "1.0.0":
        pytest.skip("only release 1.0.0 lacks what this needs")


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    """Tall enough for U to travel packed."""
    return generate_dealt(
        tmp_path_factory.mktemp("problem"), 3, rows=3000, columns=150, rank=3, p=0.4, noise=0.2
    )


def first_kit(*arguments, **options):
    run = Deployment(*arguments, **options)
    run.use_first_policies()
    return run


def assert_fitted(run, problem):
    run.finish()
    assert read_json(run.out("center") / "summary.json")["secure_aggregation"]
    for name in run.names:
        assert evaluate(run.out(name), problem / "parts" / f"{name}.csv")["relative_error"] < 0.12


def causes(run, label):
    return {event["message"].split(": ")[1] for event in events(run, "feature_off", label)}


@pytest.mark.parametrize("job", JOBS[:3], ids=str)
@pytest.mark.parametrize(
    "old", [["node2"], ["node1", "node2", "node3"], ["center"], ["center", "node2"]], ids=str
)
def test_a_run_finishes(problem, earlier, release, tmp_path, old, job):
    with first_kit(tmp_path, problem / "parts") as run:
        run.bins = dict.fromkeys(old, earlier)
        run.start_center(**job)
        run.start_nodes()
        assert_fitted(run, problem)
        if "center" in old:
            assert causes(run, "node1") == {f"the center runs fedmc {release}, which lacks it"}
        else:
            assert causes(run, "center") == {
                f"node {name} runs fedmc {release}, which lacks it" for name in old
            }
        if old == ["node2"]:
            assert causes(run, "node1") == {f'node "node2" runs fedmc {release}, which lacks it'}


@pytest.mark.parametrize("job", JOBS, ids=str)
@pytest.mark.parametrize("stop_at", [2, 5, 19, 24])
def test_the_center_is_upgraded_in_the_middle_of_a_run(problem, earlier, tmp_path, job, stop_at):
    with first_kit(tmp_path, problem / "parts", delay=0.004) as run:
        run.bins = dict.fromkeys(EVERYONE, earlier)
        job = job | {"tolerance": 1e-7}
        run.start_center(**job)
        run.start_nodes()
        reach_round(run, stop_at)
        run.processes["center"].send_signal(signal.SIGTERM)
        assert run.wait("center") == 3
        del run.bins["center"]
        run.start_center(**job)
        assert_fitted(run, problem)
        assert events(run, "resumed")[0]["round"] >= stop_at


def test_the_nodes_are_upgraded_one_by_one(problem, earlier, tmp_path):
    with first_kit(tmp_path, problem / "parts", delay=0.004) as run:
        run.bins = dict.fromkeys(run.names, earlier)
        run.start_center()
        run.start_nodes()
        for number, name in enumerate(run.names):
            reach_round(run, 12 + 3 * number)
            run.processes[name].kill()
            run.wait(name)
            del run.bins[name]
            run.start_nodes(name)
        assert_fitted(run, problem)
        last = rounds(run)[-1]
        assert last["bytes_down"] < 3 * 3000 * (last["rank"] + 1) * 8 / 2


@pytest.mark.parametrize("job", JOBS[2:], ids=str)
def test_the_papers_methods_give_the_same_bits(problem, earlier, tmp_path, job):
    results = []
    for bins in ({}, dict.fromkeys(EVERYONE, earlier)):
        with first_kit(tmp_path / str(len(bins)), problem / "parts") as run:
            run.bins = bins
            run.start_center(**job)
            run.start_nodes()
            run.finish()
            results.append((len(rounds(run)), predictions(run)))
    assert results[0] == results[1]


@pytest.mark.usefixtures("first_release")
def test_an_option_that_a_node_lacks_is_refused_by_name(problem, earlier, tmp_path):
    with first_kit(tmp_path, problem / "parts") as run:
        run.bins = {"node2": earlier}
        run.start_center(scale="columns")
        run.start_nodes()
        assert run.wait("center") == 3
        assert "node node2 runs fedmc 1.0.0, which lacks it; upgrade" in run.stderr("center")


@pytest.mark.usefixtures("first_release")
def test_a_node_cannot_go_back_once_the_run_treats_values(problem, earlier, tmp_path):
    with first_kit(tmp_path, problem / "parts", delay=0.004) as run:
        run.start_center()
        run.start_nodes()
        reach_round(run, 5)
        run.processes["node2"].kill()
        run.wait("node2")
        run.bins = {"node2": earlier}
        run.start_nodes("node2")
        assert run.wait("node2") == 3 and "treated_values" in run.stderr("node2")
        run.bins = {}
        run.start_nodes("node2")
        assert_fitted(run, problem)


def test_an_earlier_releases_run_is_a_warm_start(problem, earlier, tmp_path):
    finished([earlier / "fedmc", "run", problem / "train.csv", "--out", tmp_path / "earlier"])
    summary = fit(problem / "train.csv", tmp_path / "out", warm_start=tmp_path / "earlier")
    assert "warm_start" in summary and summary["rounds"] <= 20
    now, then = (evaluate(tmp_path / name, problem / "test.csv") for name in ("out", "earlier"))
    assert now["rmse"] <= 1.003 * then["rmse"]


@pytest.mark.parametrize(
    "job, feature",
    [
        ({"min_row_columns": 5}, "withheld_rows"),
        ({"epsilon": 1, "value_range": "-9,9"}, "noisy_sums"),
        ({"time": "on"}, "ordered_rows"),
        ({"task": "ranking"}, "ranking"),
    ],
)
@pytest.mark.usefixtures("first_release")
def test_a_node_that_lacks_what_a_job_needs_is_turned_away(
    problem, earlier, tmp_path, job, feature
):
    with first_kit(tmp_path, problem / "parts") as run:
        run.bins = {"node2": earlier}
        run.start_center(**job)
        run.start_nodes()
        assert run.wait("node2") == 3 and feature in run.stderr("node2")


@pytest.mark.usefixtures("first_release")
def test_a_policy_that_withholds_rows_refuses_an_earlier_center(problem, earlier, tmp_path):
    with Deployment(tmp_path, problem / "parts") as run:
        run.bins = {"center": earlier}
        run.start_center()
        run.start_nodes("node1")
        assert run.wait("node1") == 3 and "upgrade the center" in run.stderr("node1")


class KindOfRun(Deployment):
    """One of `KINDS`, from a kit. The parties in `old` have the earlier release."""

    def __init__(self, folder, kind, data, earlier, old=(), **more):
        self.kind, self.job = kind, dict(kind.options)
        rows = {"rows": self.job.pop("rows")} if "rows" in self.job else {}
        super().__init__(folder, data / "parts", **rows, **more)
        self.data = data
        self.use_policies_of_1_1()
        self.set_policy(min_row_columns=None, **kind.policy)
        self.bins = dict.fromkeys(old, earlier)
        self.mode = {"series": True} if kind.follows == "series" else {}

    def start_all(self, part="parts"):
        self.parts = self.data / part
        self.start_center(**self.job, **self.mode)
        self.start_nodes(**self.mode)

    def lead_up(self):
        """Runs what the job follows."""
        if self.kind.follows:
            self.start_all("earlier")
            self.finish()
        if self.kind.follows == "warm_start":
            self.job["warm_start"] = (self.folder / "out").rename(self.folder / "last") / "center"

    def result(self):
        self.finish()
        latest = "latest" if self.mode else ""
        summary = read_json(self.out("center") / latest / "summary.json")
        assert summary["secure_aggregation"] and summary.items() >= self.kind.shows.items()
        assert ("warm_start" in summary) == bool(self.kind.follows)
        return [
            call("fedmc", "predict", self.out(name) / latest, self.data / "queries.csv")
            for name in self.names
        ]


@pytest.fixture(scope="module", params=KINDS)
def unmixed(request, release, tmp_path_factory):
    """A run by this build alone."""
    if release == "1.0.0":
        pytest.skip("release 1.0.0 has few kinds of job")
    kind, data = KINDS[request.param], tmp_path_factory.mktemp("kind")
    write_data(kind, data)
    with KindOfRun(data, kind, data, BIN) as run:
        if kind.data is row_units:  # as any earlier party would have it
            run.job["mixture"] = "off"
        run.lead_up()
        run.start_all()
        run.expected = run.result()
        return run


def assert_as_if_unmixed(run, unmixed):
    result = run.result()
    if run.kind.private:  # the noise differs from run to run
        errors = [evaluate(r.out("node1"), run.data / "test.csv")["rmse"] for r in (run, unmixed)]
        assert errors[0] < 1.5 * errors[1]
    elif run.kind.differs_by_release:
        losses = [run.kind.loss(r.out("node1"), run.data) for r in (run, unmixed)]
        assert losses[0] < 1.1 * losses[1]

    else:
        assert result == unmixed.expected


@pytest.mark.parametrize("old", [["node2"], NODES, ["center"], ["center", "node2"]], ids=str)
def test_every_kind_of_job_ends_as_if_unmixed(unmixed, earlier, tmp_path, old):
    with KindOfRun(tmp_path, unmixed.kind, unmixed.data, earlier, old) as run:
        run.lead_up()
        run.start_all()
        assert_as_if_unmixed(run, unmixed)


def test_every_kind_of_job_goes_on_under_an_upgraded_center(unmixed, earlier, tmp_path):
    everyone = ["center", *NODES]
    delay = 0 if unmixed.kind.follows else 0.5 / len(rounds(unmixed))
    with KindOfRun(tmp_path, unmixed.kind, unmixed.data, earlier, everyone, delay=delay) as run:
        run.lead_up()
        if run.kind.follows:  # such a run is short, so the upgrade comes before it
            del run.bins["center"]
            run.start_all()
        else:
            run.start_all()
            reach_round(run, len(rounds(unmixed)) // 3)
            run.processes["center"].send_signal(signal.SIGTERM)
            assert run.wait("center") == 3
            del run.bins["center"]
            run.start_center(**run.job)
        assert_as_if_unmixed(run, unmixed)
        if not (run.kind.follows or run.kind.private or run.kind.differs_by_release):
            assert len(rounds(run)) == len(rounds(unmixed))
