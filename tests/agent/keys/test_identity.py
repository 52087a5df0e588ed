"""Private keys: making them, reading them, and keeping them out of messages."""

import os
import stat

import pytest

from support.keys import IDENTITY, PUBLIC, assert_no_secret, identity_file, private_text
from wbagent import InputError, keygen
from wbagent.keys import identity
from wbagent.keys.identity import load_identity, parse_identity, read_identities
from wbagent.keys.shared import load_keys
from wbagent.runtime.settings import Settings

SECRET = private_text("a")


def test_keygen_writes_for_the_owner_alone_and_never_overwrites(tmp_path):
    usual = os.umask(0)
    try:
        public = keygen(path := tmp_path / "key")
    finally:
        os.umask(usual)
    content = path.read_bytes()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert (keygen(path), path.read_bytes(), load_identity(path).public) == (public, content, public)
    assert keygen(tmp_path / "other") != public


def test_keygen_leaves_other_files_and_links_alone(tmp_path):
    (tmp_path / "notes").write_text("mine")
    (tmp_path / "link").symlink_to(tmp_path / "nowhere")
    for name, cause in {
        "notes": "never overwrites",
        "link": "cannot read it",
        "no/key": "cannot write",
    }.items():
        with pytest.raises(InputError, match=cause):
            keygen(tmp_path / name)
    assert (sorted(each.name for each in tmp_path.iterdir()), (tmp_path / "notes").read_text()) == (
        ["link", "notes"],
        "mine",
    )


def test_the_public_key_is_that_of_rfc_7748():
    alice = b"WBAGENT_PRIVATE_KEY_77076d0a7318a57d3c16c17251b26645df4c2f87ebc0992ab177fba51db92c2a"
    assert parse_identity(alice, "file").public == "hSDwCYkwp1R0i33ctD73Wg2/Og0mOBr066SpjqqbTmo="


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("text", ["{}", "{}\r\n", "\n  {} \n\n", "# the well\n{}  # since May\n"])
def test_it_is_read_however_an_editor_saved_it(text, encoding):
    assert parse_identity(text.format(SECRET).encode(encoding), "file") == IDENTITY["a"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n", "it is empty"),
        (PUBLIC["a"], "this looks like a public key"),
        (SECRET[:-1], "the private key is damaged"),
        (f"{SECRET[:50]}\n{SECRET[50:]}", "the private key is damaged"),
        (f"{SECRET}\n{private_text('b')}", "it holds 2 private keys"),
        (SECRET[-64:], "this is not a private key, .*the shared key goes with --key-file"),
    ],
    ids=range(6),
)
def test_anything_else_is_refused_and_not_quoted(text, cause):
    with pytest.raises(InputError, match=f"^file: {cause}") as caught:
        parse_identity(text.encode(), "file")
    assert_no_secret(str(caught.value))


@pytest.mark.parametrize(("mode", "warns"), [(0o600, False), (0o400, False), (0o640, True), (0o604, True)])
def test_a_key_that_others_can_read_is_used_with_a_warning(tmp_path, caplog, monkeypatch, mode, warns):
    (path := identity_file(tmp_path, "a")).chmod(mode)
    assert load_identity(path) == IDENTITY["a"]
    assert (
        caplog.messages == [f"{path}: other users can read this private key; run: chmod 600 {path}"] * warns
    )
    monkeypatch.setattr(identity, "_MOUNTED_SECRETS", (str(tmp_path),))
    load_identity(path)
    assert len(caplog.messages) == warns


def test_a_program_may_pass_paths_or_contents(tmp_path):
    path, missing = identity_file(tmp_path, "a"), tmp_path / "missing"
    for given in (path, str(path), SECRET, path.read_bytes(), [path, missing]):
        assert read_identities(given) == (IDENTITY["a"],)
    assert read_identities([private_text("b"), path]) == (IDENTITY["b"], IDENTITY["a"])
    for given in ([missing, path], [], 7, IDENTITY["a"].private, SECRET[:-1]):
        with pytest.raises(InputError) as caught:
            read_identities(given)
        assert_no_secret(str(caught.value))


def test_a_private_key_is_not_taken_as_the_shared_one(tmp_path):
    with pytest.raises(InputError, match=r"a node's private key, which must not be shared.*--identity$"):
        load_keys([identity_file(tmp_path, "a")])


def test_no_repr_has_it():
    assert_no_secret(repr(Settings(identities=(IDENTITY["a"],))))
