import asyncio
import threading

from app.errors import ChangedMeanwhileError
from app.operations.commands.actors import SYSTEM
from app.operations.runtime.site import open_site
from app.operations.setup.drafts import Draft, Drafts


async def test_of_two_changes_at_one_moment_one_is_stored_whole_and_the_other_refused(database, tmp_path):
    async with open_site([], database, "redis://127.0.0.1:1", tmp_path) as site:
        drafts, together = Drafts(site, SYSTEM), threading.Barrier(2, timeout=60)
        draft = await drafts.start()

        def change(name):
            def write(edit):
                together.wait()
                edit.file.set(("name",), name)
                edit.put_table(f"{name}.csv", b"\x00\xff")

            return drafts.change(draft.id, draft.revision, write)

        outcomes = await asyncio.gather(change("a"), change("b"), return_exceptions=True)
        assert {type(each) for each in outcomes} == {Draft, ChangedMeanwhileError}
        stored = await drafts.get(draft.id)
        assert stored.tables == {f"{stored.name}.csv": b"\x00\xff"}
        assert stored.revision == draft.revision + 1
