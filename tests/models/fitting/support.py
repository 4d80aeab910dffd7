import warnings

import pandas as pd

import symbioscope as sy
from models.data.data_frames import frame_table
from models.data.matching import Choices
from models.fitting.job import finished
from models.fitting.result import result
from models.fitting.task import Task, matching_for


def task_of(scenario, table, free, logarithmic=False, profile=False):
    matching = matching_for(scenario, table, Choices(), free.split())
    return Task(scenario, matching, free.split(), logarithmic, profile=profile)


def fitted(*arguments, **options):
    task = task_of(*arguments, **options)
    return result(task, finished(task))


def observed(times, *series, names="xy"):
    return frame_table(pd.DataFrame({"t": times, **dict(zip(names, series, strict=False))}))


def values(fit):
    return [one.value for one in fit.estimates]


def errors(fit):
    return [one.error for one in fit.estimates]


def report(model, data, free, **options):
    """Every warning about the fit is among its notes too."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sy.ResultWarning)
        return sy.fit(model, pd.DataFrame(data), free.split(), **options)


def estimated(found):
    return {name: one["value"] for name, one in found["estimates"].items()}


def says(found, words):
    return any(words in note for note in found["notes"])
