import threading

from wbagent.store.outlet import Outlet


def test_a_stuck_write_costs_the_oldest_items_and_never_the_caller():
    began, freed, written = threading.Event(), threading.Event(), []

    def write(item):
        began.set()
        freed.wait(30)
        written.append(item)

    outlet = Outlet(write, print, most=3)
    outlet.put(0)
    began.wait(30)
    assert [outlet.put(item) for item in range(1, 6)] == [True, True, True, False, False]
    freed.set()
    outlet.close(30)
    assert (written, outlet.lost) == ([0, 3, 4, 5], 2)
