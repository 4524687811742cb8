"""The panel of who gains and who loses."""

from kstep_app.plan.judging import Judged
from kstep_app.widgets import display
from kstep_core.render.text import access_words


def show(judged: Judged) -> None:
    """Show the figures of everyone, of the worst-served tenth and of each group, against today's."""
    if (evaluation := judged.evaluation) is None:
        return
    assumed = [*access_words.tenths_sentences(evaluation), *access_words.assumption_sentences(evaluation.assumptions)]
    display.notice(" ".join(each for each in access_words.findings(evaluation) if each not in assumed), "plain")
    if evaluation.today is None:
        display.notice("With a GTFS feed of today's service, this shows who gains and who loses by the plan.")
    else:
        display.table(access_words.change_table(evaluation))
    display.table(access_words.figure_table(evaluation), headings=evaluation.today is not None)
    if evaluation.groups:
        display.table(access_words.group_table(evaluation))
    for note in (" ".join(assumed), *evaluation.notes):
        display.notice(note, "quiet")
