import threading

from wbagent.store.background_writer import BackgroundWriter


def test_a_stuck_write_costs_the_oldest_items_and_never_the_caller():
    began, freed, written = threading.Event(), threading.Event(), []

    def write(item):
        began.set()
        freed.wait(30)
        written.append(item)

    writer = BackgroundWriter(write, print, most=3)
    writer.put(0)
    began.wait(30)
    assert [writer.put(item) for item in range(1, 6)] == [True, True, True, False, False]
    freed.set()
    writer.close(30)
    assert (written, writer.lost) == ([0, 3, 4, 5], 2)
