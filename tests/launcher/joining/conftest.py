import asyncio
import json
from contextlib import AsyncExitStack, asynccontextmanager

import pytest

from support.live import somewhere
from wblaunch import LiveOwner, ReadOptions

NORTH = "name,from,to,count,sigma\nN1,lake,works,1010,10\nN2,works,hill,402,4\ntie 1,works,south,590,6\n"
SOUTH = "name,from,to,count,sigma\ntie 1,north,gate,605,6\nS1,gate,east,351,4\nS2,gate,west,248,3\n"


class Owners:
    """Writes owners' tables and configs in one folder, and runs them in the test's event loop."""

    def __init__(self, folder):
        self.folder = folder
        self.addresses = {}
        self.tables = {"north": NORTH, "south": SOUTH}
        self.flows = {"north": ["1002.19", "403.25", "598.94"], "south": ["598.94", "350.96", "247.98"]}
        """The closest to those counts."""

    def address(self, name):
        return self.addresses.setdefault(name, somewhere())

    def write(self, name, table=None, neighbours=None, **settings):
        """Returns the paths of the table and the config. A setting of None is left out."""
        if not isinstance(neighbours, dict):
            listed = self.tables.keys() - {name} if neighbours is None else neighbours
            neighbours = {peer: self.address(peer) for peer in listed}
        keys = {"id": name, "address": self.address(name), "neighbours": neighbours, "resolution": "0.01"}
        paths = self.folder / f"{name}.csv", self.folder / f"{name}.json"
        paths[0].write_text(table or self.tables[name], "utf-8")
        paths[1].write_text(json.dumps({k: v for k, v in (keys | settings).items() if v is not None}) + "\n")
        return paths

    def owner(self, paths, **options):
        return LiveOwner(*paths, **{"read": ReadOptions(open_ends=True), "silence_s": 30} | options)

    @asynccontextmanager
    async def running(self, *files, **options):
        async with AsyncExitStack() as stack:
            yield [await stack.enter_async_context(self.owner(paths, **options)) for paths in files]

    async def answers(self, *files, **options):
        """The first of each."""
        async with self.running(*files, **options) as owners, asyncio.timeout(30):
            return [await anext(owner) for owner in owners]

    @staticmethod
    async def first(owner, holds=lambda answer: answer.complete):
        async with asyncio.timeout(60):
            async for answer in owner:
                if holds(answer):
                    return answer
        raise AssertionError("it has stopped")


@pytest.fixture
def owners(tmp_path):
    return Owners(tmp_path)
