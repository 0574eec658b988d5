"""Sentences that earlier releases worded differently, for tests that compare with their output."""

REWORDED = {
    "of the fills are": "of the imputed values are",
    "some fills are negative": "some imputed values are negative",
    "fills there have": "predictions there have",
    "fills there are only usual levels": "imputed values there are only averages",
    "the fills cannot follow": "the imputed values cannot follow",
    "a single fill is": "a single imputation is",
    "biased and too sure": "biased, and their intervals are too narrow",
    "set aside as gross": "set aside as too extreme",
    "in level or spread": "in mean or standard deviation",
    "the descent has left structure in the residuals": "the residuals still have structure",
    "it may be in a bad basin": "the fit may be in a poor local minimum",
    "a path of ridges": "a regularisation path",
}


def in_todays_words(text):
    for then, now in REWORDED.items():
        text = text.replace(then, now)
    return text
