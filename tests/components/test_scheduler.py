import threading
import time

import pytest

from components.scheduler import BusyError, Scheduler, Urgency, _Task
from models.budget import checkpoint


def test_patient_work_stands_still_while_urgent_work_runs():
    scheduler, rounds, stop = Scheduler(), [], threading.Event()

    def heavy():
        with scheduler.turn(Urgency.BACKGROUND):
            while not stop.wait(0.001):
                checkpoint()
                rounds.append(None)

    (thread := threading.Thread(target=heavy)).start()
    while not rounds:
        time.sleep(0.001)
    with scheduler.turn(Urgency.FIRST_FRAMES):
        before = len(rounds)
        time.sleep(0.1)
        during = len(rounds) - before
    stop.set()
    thread.join()
    assert during <= 5


def test_patient_work_cannot_take_every_thread():
    scheduler = Scheduler()
    turns = [scheduler.turn(Urgency.BACKGROUND) for _ in range(14)]
    for turn in turns:
        turn.__enter__()
    with pytest.raises(BusyError):
        scheduler.turn(Urgency.BACKGROUND).__enter__()
    with scheduler.turn(Urgency.FIRST_FRAMES):
        checkpoint()
    for turn in reversed(turns):
        turn.__exit__(None, None, None)


def task(urgency, ran=0.0, arrived=0.0):
    return _Task(arrived, urgency, threading.Condition(), ran)


@pytest.mark.parametrize("claimed", list(Urgency))
def test_long_work_gives_way_whatever_it_claimed(claimed):
    assert task(Urgency.PICTURE, arrived=1).place < task(claimed, ran=0.5).place
    assert task(Urgency.BACKGROUND, arrived=1).place < task(claimed, ran=2).place


@pytest.mark.parametrize("urgency", [Urgency.FIRST_FRAMES, Urgency.PICTURE, Urgency.TOOL])
def test_slightly_slow_work_is_not_starved_by_a_class_of_strips(urgency):
    assert task(urgency, ran=0.6, arrived=1).place < task(Urgency.BACKGROUND).place


def test_work_that_has_begun_is_the_last_to_be_turned_away():
    for urgency in Urgency:
        assert task(urgency, ran=0.1).longest_wait > task(urgency).longest_wait
