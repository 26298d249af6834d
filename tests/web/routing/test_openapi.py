import threading
from concurrent.futures import ThreadPoolExecutor

from app.web.routing import openapi
from tests.support.running.web import Web


def test_first_requests_that_come_together_get_one_document_built_once(tmp_path, monkeypatch):
    builds, second_began, build = [], threading.Event(), openapi.get_openapi

    def slow(**options):
        builds.append(options)
        if len(builds) > 1:
            second_began.set()
        second_began.wait(1)
        return build(**options)

    monkeypatch.setattr(openapi, "get_openapi", slow)
    with Web(tmp_path) as web, ThreadPoolExecutor(3) as pool:
        answers = list(pool.map(lambda client: client.get("/openapi.json"), [web.client() for _ in range(3)]))
    assert [answer.status_code for answer in answers] == [200] * 3
    assert len({answer.text for answer in answers}) == 1
    assert len(builds) == 1
