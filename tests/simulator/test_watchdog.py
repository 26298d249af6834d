from app.simulator.watchdog import WatchdogTimer


def living():
    timer = WatchdogTimer()
    for second, value in enumerate((32766, 32767, 0)):
        timer.scan(second, value)
    assert timer.alive
    return timer


def test_a_counter_that_never_moved_is_not_alive():
    timer = WatchdogTimer()
    assert not any(timer.scan(second, 7) or timer.alive for second in range(10))


def test_is_lost_after_five_seconds_of_standing_still():
    timer = living()
    timer.scan(6.99, 0)
    assert timer.alive
    timer.scan(7.0, 0)
    assert not timer.alive


def test_one_late_write_does_not_bring_it_back_but_a_moving_counter_does():
    timer = living()
    timer.scan(20, 1)
    timer.scan(21, 1)
    assert not timer.alive
    timer.scan(22, 2)
    assert timer.alive


def test_an_unreadable_counter_is_not_a_moving_one():
    timer = living()
    for second in range(3, 9):
        timer.scan(second, None if second % 2 else 0)
    assert not timer.alive
