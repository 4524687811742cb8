import threading
from dataclasses import replace

import kstep_core as ks
from kstep_app.jobs.background import Job
from kstep_core.sources.generators import grid


def test_a_narrower_gap_is_news_even_when_the_route_is_the_same():
    best = ks.solve(grid(5, 5), 1)
    ready, redraws = threading.Event(), []

    def work(run):
        ready.wait()
        for factor in (10, 10, 2):
            run.report("Proving", 0.5, replace(best, upper_bound=factor * best.coverage, optimal=False))
            redraws.append(job.version)
        return []

    job = Job("key", work)
    ready.set()
    job.finished.wait()
    assert redraws == [1, 1, 2]
