import pytest

from evidence import rounding
from evidence.bugs import BUGS
from evidence.planting import plant_all, planted
from wbagent.errors import InputError


@pytest.mark.parametrize("name", BUGS)
def test_each_bug_still_applies(name):
    assert BUGS[name].right != BUGS[name].wrong
    compile(planted(name), BUGS[name].file, "exec")


def test_a_bug_that_no_longer_applies_is_refused(monkeypatch):
    monkeypatch.setitem(BUGS, "gone", BUGS["checksum-ignored"]._replace(right="no such text"))
    with pytest.raises(InputError, match="gone no longer applies"):
        plant_all(["gone"], seconds=1, workers=1)


@pytest.mark.slow
def test_a_bug_is_caught_and_a_harmless_change_is_not(monkeypatch):
    bug = BUGS["send-before-save"]
    monkeypatch.setitem(BUGS, "harmless", bug._replace(wrong=bug.right + "  # as it was"))
    assert plant_all(["send-before-save"], seconds=60, workers=1)["send-before-save"].check == "totals"
    assert plant_all(["harmless"], seconds=1, workers=1) == {"harmless": "survived"}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, bug in BUGS.items() if bug.layer == "model"])
def test_the_launcher_catches_a_bug_in_the_conversion_to_steps(name):
    catch = plant_all([name], seconds=30, workers=1)[name]
    assert catch.check == "verify" and "did not survive checking" in catch.detail


def test_without_a_bug_the_two_conversions_agree():
    assert [rounding.play(seed) for seed in range(24)] == [None] * 24
