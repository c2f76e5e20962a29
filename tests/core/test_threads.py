import threading

import pytest

from gedsearch.core.threads import ThreadPool


def singly(work):
    return lambda items: [work(items[0])]


@pytest.mark.parametrize("n_threads", [1, 3])
def test_no_item_is_done_twice_where_work_goes_on_with_others(n_threads):
    with ThreadPool(n_threads) as pool:
        assert list(pool.map(lambda items: list(items[:7]), range(100))) == list(range(100))


@pytest.mark.parametrize("n_threads", [1, 3])
def test_results_come_in_the_order_of_the_items(n_threads):
    with ThreadPool(n_threads) as pool:
        assert list(pool.map(singly(abs), range(0, -1000, -1))) == list(range(1000))


@pytest.mark.parametrize(("n_items", "first_slow", "n_here"), [(100, 100, 100), (100, 30, 31), (5, 5, 0)])
def test_many_items_stay_on_the_callers_thread_until_one_is_slow(monkeypatch, n_items, first_slow, n_here):
    begun = [-1]
    monkeypatch.setattr("time.perf_counter", lambda: float(begun[-1] >= first_slow))

    def thread_used(item):
        begun.append(item)
        return threading.current_thread()

    with ThreadPool(2) as pool:
        are_here = [
            each is threading.current_thread() for each in pool.map(singly(thread_used), range(n_items))
        ]
    assert are_here == [True] * n_here + [False] * (n_items - n_here)


def test_only_the_main_thread_hands_long_work_to_another():
    def thread_used(_):
        return threading.current_thread(), pool.interruptibly(threading.current_thread)

    with ThreadPool(2) as pool:
        assert len(set(thread_used(0))) == 2
        assert all(caller is used for caller, used in pool.map(singly(thread_used), [0, 1]))


def test_items_that_all_want_more_threads_than_are_free_still_finish():
    def spread(item):
        done = []
        pool.together(done.append, [item, item + 1, item + 2])
        return sorted(done)

    with ThreadPool(2) as pool:
        assert list(pool.map(singly(spread), range(0, 60, 3))) == [[n, n + 1, n + 2] for n in range(0, 60, 3)]


def test_an_error_cancels_the_deadline_of_the_work_that_is_still_running():
    started, stopped = threading.Event(), threading.Event()

    def work(item):
        if item == 0:
            started.wait(60)
            raise ZeroDivisionError
        deadline = pool.deadline.within(60)
        started.set()
        while not deadline.passed:
            pass
        if deadline.is_cancelled:
            stopped.set()

    with pytest.raises(ZeroDivisionError), ThreadPool(2) as pool:
        list(pool.map(singly(work), [0, 1]))
    assert stopped.wait(60)
