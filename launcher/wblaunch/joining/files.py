"""An owner's table and its config, read again whenever either changes."""

import time
from os import PathLike
from pathlib import Path

from wbagent.errors import InputError, Option
from wbagent.files.document import parse_document
from wbagent.files.liveconfig import LiveConfig, require_neighbours
from wbagent.files.netfile import Amendment, amend, build, file_locator, with_resolution
from wbagent.files.text import already_read, as_text, read_unpacked
from wbagent.files.watching import WatchedFile, WatchedFiles
from wbagent.model.limits import careful_reading
from wbagent.model.network import Network
from wbagent.model.nodefile import NodeFile
from wbagent.runtime.live.agent import LiveDriver
from wbagent.runtime.live.following import reload_from
from wbagent.store.fingerprints import inputs_digest
from wbagent.store.live_result import LiveResult
from wblaunch.formats import ReadOptions, read_stated
from wblaunch.joining.district import edition_of

_OF_A_PROBLEM = {"nodes", "edges", "supply", "open", "incoming"}
_EDITIONS_KEPT = 16
"""An answer may be for an earlier one than the newest."""


class OwnFiles:
    """The source of a live agent's configuration. The table may have tables of nodes and of readings."""

    def __init__(
        self, table: Path, config: Path | NodeFile, options: ReadOptions, amendment: Amendment = amend
    ) -> None:
        for name in ("owners", "owner_column"):
            if getattr(options, name) is not None:
                raise InputError(
                    Option(name), " does not apply to an owner's own table, all of which is its district"
                )
        for name in ("nodes", "counts"):
            if not isinstance(getattr(options, name), str | PathLike | None):
                raise InputError(Option(name), ": expected a path, since an owner follows its files")
        self._table, self._config, self._options, self._amendment = table, config, options, amendment
        paths = [table, *(Path(each) for each in (options.nodes, options.counts) if each)]
        self.paths = [*paths, config] if isinstance(config, Path) else paths
        self._files = [WatchedFile(path, read_unpacked) for path in self.paths]
        self._together = WatchedFiles(self._files)
        self._networks: dict[str, Network] = {}

    def load(self) -> LiveConfig:
        """Reads the content that last counted. Raises `InputError`."""
        contents = {file.path: file.take() for file in self._files}
        with careful_reading(self._table), already_read(contents):
            source = str(self._config) if isinstance(self._config, Path) else "the config"
            file = self._node_file(source, contents)
            config, network = edition_of(read_stated(self._table, self._options), file, source)
        for each in self._files:
            each.approve()
        digest = inputs_digest(config.inputs)
        earlier = [each for each in self._networks.items() if each[0] != digest]
        self._networks = dict([*earlier[1 - _EDITIONS_KEPT :], (digest, network)])
        return config

    def look(self, driver: LiveDriver, at_once: bool) -> None:
        if self._together.look(time.monotonic(), at_once=at_once):
            reload_from(self.load, driver)

    def network_of(self, answer: LiveResult) -> Network | None:
        """The table as it was for that answer."""
        return self._networks.get(answer.inputs)

    def _node_file(self, source: str, contents: dict[Path, bytes]) -> NodeFile:
        """With the options in place of its own settings."""
        options, config = self._options, self._config
        data: object
        if isinstance(config, NodeFile):
            data, locate = config.model_dump(exclude_unset=True), file_locator("", Path(source))
        else:
            text = as_text(contents[config], config, None)
            data, locate = parse_document(text, config), file_locator(text, config)
        if not isinstance(data, dict):
            raise InputError(f"{source}: expected a config with the keys id, address and neighbours")
        for key in _OF_A_PROBLEM & data.keys():
            cause = f"an owner's config has no {key!r}, since its district is all in {self._table}"
            raise InputError(f"{locate((key,))}: {cause}")
        amended = amend(
            with_resolution(data, options.resolution),
            fit=options.fit,
            any_solution=options.any_solution or None,
            gap=options.gap,
        )
        file = build(NodeFile, self._amendment(amended), locate)
        require_neighbours(data, source)
        return file
