from app.web.middleware.rate_limit import RateLimit
from tests.support.running.web import Web, problem


def test_a_burst_of_ten_seconds_is_admitted_and_then_the_rate():
    now = [0.0]
    limit = RateLimit(200, lambda: now[0])
    assert [limit.wait_s("a") for _ in range(2500)] == [0] * 2000 + [1] * 500
    now[0] = 0.5
    assert [limit.wait_s("a") for _ in range(101)] == [0] * 100 + [1]
    assert not any(RateLimit(0).wait_s("a") for _ in range(3))


def test_a_token_over_its_limit_is_refused_without_the_database_and_others_go_on(tmp_path):
    with Web(tmp_path, rate_limit_per_s=0.1) as web:
        greedy = web.api("viewer")
        assert greedy.get("/api/v1/me").status_code == 200
        with web.database_down():
            refused = greedy.put("/api/v1/anything")
        problem(refused, 429)
        assert 1 <= int(refused.headers["retry-after"]) <= 10
        assert web.api("viewer").get("/api/v1/me").status_code == 200
