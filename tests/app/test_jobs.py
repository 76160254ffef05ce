import multiprocessing
import os
import signal
from functools import partial

import numpy as np
import pytest

from musician_studio.app.jobs import Jobs
from tests.app import sample_jobs
from tests.driver import PATIENCE_MS


@pytest.fixture
def jobs(qapp):
    jobs = Jobs()
    yield jobs
    jobs.close()
    assert not multiprocessing.active_children()


@pytest.fixture
def wait(qtbot, jobs):
    return lambda: qtbot.waitUntil(lambda: not jobs.busy, timeout=PATIENCE_MS)


def test_jobs_run_in_one_other_process_that_stays_warm(jobs, wait):
    processes = []
    jobs.run(os.getpid, processes.append)
    jobs.run(os.getpid, processes.append)
    wait()
    assert processes[0] == processes[1] != os.getpid()


def test_large_arrays_cross_whole(jobs, wait):
    array, answers = np.arange(900_000, dtype=np.float32).reshape(-1, 3), []
    jobs.run(partial(sample_jobs.doubled, array), answers.extend)
    wait()
    assert np.array_equal(answers[0], 2 * array)
    assert np.array_equal(answers[1], array.T[::2])


def test_only_the_last_job_of_a_key_answers_and_urgent_ones_go_first(jobs, wait):
    answers = []
    jobs.run(sample_jobs.endless, answers.append, key="slider")
    jobs.run(partial(abs, -3), answers.append, urgent=False)
    jobs.run(partial(abs, -1), answers.append, key="slider")
    jobs.run(partial(abs, -2), answers.append, key="slider")
    wait()
    assert answers == [2, 3]


def test_a_refusal_a_fault_and_a_dead_worker_each_give_a_message_and_work_goes_on(jobs, wait):
    messages, answers = [], []
    jobs.failed.connect(messages.append)
    for job in (sample_jobs.refuse, partial(divmod, 1, 0), sample_jobs.crash, partial(abs, -1)):
        jobs.run(job, answers.append)
    wait()
    assert messages[0] == "Choose another file."
    assert "ZeroDivisionError" in messages[1]
    assert "stopped unexpectedly" in messages[2]
    assert answers == [1]


def test_a_job_that_ignores_a_cancellation_is_ended(jobs, wait, qtbot, tmp_path):
    answers = []
    jobs.run(partial(sample_jobs.deaf_writer, tmp_path / "a"), answers.append)
    qtbot.waitUntil((tmp_path / "a").exists, timeout=PATIENCE_MS)
    jobs.cancel()
    jobs.run(partial(abs, -1), answers.append)
    wait()
    assert answers == [1]


@pytest.mark.parametrize("size", [1, 1_000_000])
def test_a_worker_that_dies_as_it_starts_is_noticed(jobs, wait, size):
    messages = []
    jobs.failed.connect(messages.append)
    jobs.run(partial(sample_jobs.endless, np.zeros(size)), messages.append)
    os.kill(jobs.process_id, signal.SIGTERM)
    wait()
    assert "stopped unexpectedly" in messages[0]


def test_a_job_that_is_ended_before_its_worker_has_started_does_not_hang(jobs):
    jobs.run(sample_jobs.endless, print)
    jobs.close()
    assert not jobs.busy
