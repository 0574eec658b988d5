"""A stored model answers each query as it did when it was saved: by release 1.1.0, or with a local
stage."""

import re

import pytest

from harness import BIN, ROOT, read_json
from queries import ask
from rewording import in_todays_words

JOBS = sorted(file.parent for file in (ROOT / "tests" / "fixtures").glob("*/*/answers.json"))
NUMBER = re.compile(r"(?<![\w.-])(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)(?![\w.])")
# What an export has come to say beside what it said then.
ADDED = re.compile(
    r',\n *"rows_covered_by_epsilon": \w+|fedmc: --epsilon covers .*\n|.* not safe to pass on .*\n'
)
# Another processor rounds differently.
TOLERANCE = {"rel": 1e-6, "abs": 1e-9}


def test_there_are_stored_answers():
    assert JOBS


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job.name)
def test_a_model_answers_as_it_did(job):
    ((model, answers),) = read_json(job / "answers.json").items()
    for query, then in answers.items():
        now = ask(BIN, query, job / model, job)
        assert now.keys() == then.keys(), query
        then["stderr"] = in_todays_words(then["stderr"])
        for part in then:
            old, new = (NUMBER.split(ADDED.sub("", answer[part])) for answer in (then, now))
            assert new[0::2] == old[0::2], (query, part, now["stderr"])
            numbers = pytest.approx(list(map(float, old[1::2])), **TOLERANCE)
            assert list(map(float, new[1::2])) == numbers, (query, part)
