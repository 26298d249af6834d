from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool

import pytest

from app.errors import UnavailableError
from app.operations.runtime.pool_results import MOST_WAITING, ResultFollower, SharedResults


class Jobs(list):
    """Stands where the pool does, with jobs that end when the test says so."""

    now_s = 100.0

    def submit(self, *_):
        self.append(Future())
        return self[-1]

    def follower(self):
        return ResultFollower(lambda a, b: abs(a - b) < 1, grace_s=5, clock=lambda: self.now_s)


def test_noise_starts_no_new_job():
    jobs = Jobs()
    follower = jobs.follower()
    follower.follow(10, jobs.submit)[1].set_result("first")
    assert {follower.follow(value, jobs.submit)[0] for value in (10.4, 9.5, 10.9)} == {10}
    assert len(jobs) == 1


def test_an_old_answer_stands_in_only_briefly_and_one_job_runs_at_a_time():
    jobs = Jobs()
    follower = jobs.follower()
    follower.follow(10, jobs.submit)[1].set_result("first")
    assert [follower.follow(value, jobs.submit)[0] for value in (12, 14, 16)] == [10, 10, 10]
    assert len(jobs) == 2
    jobs.now_s += 6
    assert follower.follow(16, jobs.submit) == (12, jobs[1])


def test_a_job_that_the_plant_outran_is_still_shown():
    jobs = Jobs()
    follower = jobs.follower()
    for value in range(10, 40):
        jobs.now_s += 1
        follower.follow(value, jobs.submit)
    jobs[0].set_result("first")
    assert follower.follow(40, jobs.submit) == (10, jobs[0])


def test_an_answer_from_an_earlier_visit_is_not_shown():
    jobs = Jobs()
    follower = jobs.follower()
    follower.follow(10, jobs.submit)[1].set_result("first")
    jobs.now_s += 3600
    assert follower.follow(20, jobs.submit) == (20, jobs[1])


def test_readers_share_a_job_and_one_whose_process_died_is_run_again():
    jobs, shared = Jobs(), SharedResults()
    assert shared.start(jobs, "a", print) is shared.start(jobs, "a", print)
    jobs[0].set_exception(BrokenProcessPool())
    assert shared.start(jobs, "a", print) is jobs[1]


def test_the_queue_has_an_end():
    jobs, shared = Jobs(), SharedResults()
    for key in range(MOST_WAITING):
        shared.start(jobs, key, print)
    with pytest.raises(UnavailableError, match="waiting already"):
        shared.start(jobs, "one more", print)
    assert shared.start(jobs, 0, print) is jobs[0]
