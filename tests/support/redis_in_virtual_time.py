"""A real Redis on a virtual clock, which stands still during a request and tells leases when to expire."""

import asyncio

from redis.asyncio.client import Pipeline, Redis

from tests.support.clocks import clock_stopped

# Redis keeps the key for good, and says for how long the script meant it to.
_WITHOUT_EXPIRY = """
local answer = (function() {script} end)()
local left_ms = redis.call('PTTL', KEYS[1])
redis.call('PERSIST', KEYS[1])
return {{answer or 0, left_ms}}
"""


class VirtualRedis:
    """Stands between every client and its server. A client in `silent` waits until it is taken out again."""

    def __init__(self, monkeypatch):
        self.silent = set()
        self._expiries_s = {}
        self._send, send_many = Redis.execute_command, Pipeline.execute

        async def execute(pipeline, *arguments, **options):
            await self._until_heard(pipeline)
            with clock_stopped():
                return await send_many(pipeline, *arguments, **options)

        monkeypatch.setattr(Pipeline, "execute", execute)
        monkeypatch.setattr(Redis, "execute_command", lambda *command, **options: self._execute(*command, **options))

    async def _until_heard(self, client):
        while any(each.connection_pool is client.connection_pool for each in self.silent):
            await asyncio.sleep(0.01)

    async def _execute(self, client, name, *arguments, **options):
        await self._until_heard(client)
        now_s = asyncio.get_running_loop().time()
        with clock_stopped():
            if name != "EVAL":
                return await self._send(client, name, *arguments, **options)
            script, count, key, *rest = arguments
            script = script.replace("redis.call('TIME')", f"{{{now_s}, 0}}")
            if not key.endswith(":lease"):
                return await self._send(client, name, script, count, key, *rest)
            if self._expiries_s.get(key, now_s) < now_s:
                del self._expiries_s[key]
                script = f"redis.call('DEL', KEYS[1]) {script}"
            answer, left_ms = await self._send(client, name, _WITHOUT_EXPIRY.format(script=script), count, key, *rest)
            if left_ms > 0:
                self._expiries_s[key] = now_s + left_ms / 1000
            return answer
